// Reads the sanitizers' reports. They come without symbols, since reading Node's takes seconds.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const OUR_FRAME = /\((\S*(?:\/libdbus\.node|\/leak-check\.node|\/libdbus-1\.so[.\d]*))\+(0x\w+)\)/;

/** Room for the allocator, and for the C++ library or Node-API between it and our code. */
const NEAR_FRAMES = 5;

// V8's heap pages point to blocks of its own, and LeakSanitizer does not look inside those pages.
// A suppression would match anywhere in a stack, and V8 is somewhere in every stack of ours.
const isOurLeak = (record) =>
  /^(Direct|Indirect) leak/.test(record) &&
  record.split('\n', 1 + NEAR_FRAMES).some((frame) => OUR_FRAME.test(frame));

function withSymbols(line) {
  const [, binary, offset] = OUR_FRAME.exec(line) ?? [];
  if (!binary?.endsWith('.node')) return line;
  const place = execFileSync('addr2line', ['-Cfps', '-e', binary, offset], { encoding: 'utf8' });
  return line.replace(/0x.*/, () => place.trim());
}

/** Every error of a process, and every leak that the addon or libdbus allocated. */
function faultsIn(report) {
  const records = report.split(/\n\s*\n/).map((record) => record.trim());
  const isAboutLeaks = /^(Direct|Indirect) leak|LeakSanitizer: detected|^SUMMARY: .* leaked in|^$/;
  return records.filter((record) => isOurLeak(record) || !isAboutLeaks.test(record)).join('\n\n');
}

/** One text for each process that had a fault. */
export function readReports(folder) {
  return readdirSync(folder)
    .map((file) => faultsIn(readFileSync(join(folder, file), 'utf8')))
    .filter((text) => text !== '');
}

export const symbolize = (report) => report.split('\n', 120).map(withSymbols).join('\n');
