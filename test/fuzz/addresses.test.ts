// Addresses are only parsed here, never connected to.
import { formatAddress, parseAddress, unescapeValue } from '../../lib/transport/address.js';
import { fault, fuzz, judge, mutate } from './fuzz.js';

const ADDRESSES = [
  'unix:path=/run/a-b_c/bus',
  'unix:path=/tmp/with%20space%c3%a9,guid=0123456789abcdef',
  'tcp:host=example.invalid,port=1;unix:abstract=x,path=a\\b*',
  'unix:path=a,path=b;',
  'systemd:',
];
const TOKENS = [...':;,==%%/\\*-_.aZ09', '%00', '%2c', '%fF', '%g1', 'path=', 'host=', 'unix:'];

/** libdbus also takes any text as a transport or a key, and cuts a value at %00. We refuse those. */
function isNeedlesslyOdd(address: string): boolean {
  const names = address
    .replace(/;$/, '')
    .split(';')
    .flatMap((entry) => {
      const [, transport, list] = /^([^:]*):?(.*)$/s.exec(entry)!;
      const pairs = list === '' ? [] : list.replace(/,$/, '').split(',');
      return [transport, ...pairs.map((pair) => pair.split('=')[0])];
    });
  return address.includes('%00') || names.some((name) => !/^[\w-]+$/.test(name));
}

/** The judge's line, with its values as text. */
const decoded = (line: string) =>
  line.replace(/,([\da-f]*)/g, (_, hex) => `,${Buffer.from(hex, 'hex').toString()}`);

function describe(address: string): string {
  const entries = parseAddress(address).map(({ transport, parameters }) => {
    const values = ['path', 'host', 'guid'].map((key) => unescapeValue(parameters.get(key) ?? ''));
    return `${transport},${values.join(',')};`;
  });
  return entries.join('');
}

fuzz(
  'a mutated address means what it means to libdbus, or is a BadAddress',
  ['accepted', 'refused by both'],
  async (random, size, tally) => {
    const texts = Array.from({ length: size }, () =>
      mutate(random, random.pick(ADDRESSES), TOKENS),
    );
    const verdicts = await judge('addresses', texts);
    texts.forEach((text, index) => {
      const theirs = verdicts[index] ?? '-';
      let ours: string;
      try {
        ours = describe(text);
      } catch (error) {
        if (!error.errorName?.endsWith('.BadAddress')) throw fault('An unclean error', text, error);
        if (theirs !== '-' && !isNeedlesslyOdd(text)) throw fault('Only we refuse', text, error);
        return tally(theirs === '-' ? 'refused by both' : 'refused by us alone');
      }
      if (ours !== decoded(theirs)) throw fault(`We read ${ours} and libdbus ${theirs}`, text);
      if (describe(formatAddress(parseAddress(text))) !== ours)
        throw fault('Formatting changes it', text);
      tally('accepted');
    });
  },
);
