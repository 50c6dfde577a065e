import { isBusName, isInterfaceName, isMemberName, isObjectPath, isSignature } from 'libdbus';
import * as names from '../../lib/values/names.js';
import { parseSignature, parseSingleType } from '../../lib/values/signature.js';
import type { Random } from '../harness/random.js';
import { fault, fuzz, judge, mutate } from './fuzz.js';

/** In the order of the judge's digits. */
const CHECKS = Object.entries({
  signature: (text) =>
    parseSignature(text)
      .map((type) => type.signature)
      .join(''),
  'single type': (text) => parseSingleType(text).signature,
  'bus name': names.checkBusName,
  interface: names.checkInterfaceName,
  member: names.checkMemberName,
  'error name': names.checkErrorName,
  path: names.checkObjectPath,
});

/** The exported predicates, by the judge's digit. */
const PREDICATES = new Map([
  [0, isSignature],
  [2, isBusName],
  [3, isInterfaceName],
  [4, isMemberName],
  [6, isObjectPath],
]);

async function compare(texts: string[], tally: (outcome: string) => void): Promise<void> {
  const verdicts = await judge('names', texts);
  texts.forEach((text, at) => {
    const ours = CHECKS.map(([kind, check]) => {
      try {
        if (check(text, 'label') !== text) throw new Error('the text changed');
      } catch (error) {
        if (/^ERR_DBUS_INVALID_(NAME|SIGNATURE)$/.test(error.code)) return 0;
        throw fault(`An unclean error for a ${kind}`, text, error);
      }
      tally(kind);
      return 1;
    }).join('');
    const theirs = verdicts[at] ?? '0000000';
    if (ours !== theirs) throw fault(`We say ${ours} and libdbus says ${theirs}`, text);
    for (const [digit, is] of PREDICATES) {
      if (is(text) !== (theirs[digit] === '1')) throw fault(`${is.name} and libdbus differ`, text);
    }
    if (!ours.includes('1')) tally('refused');
  });
}

function signature(random: Random): string {
  const types = () => random.some(3, () => random.type(3, 'ybnqiuxtdsogh')).join('');
  if (!random.oneIn(3)) return types();
  if (random.oneIn(4)) return types().padEnd(253 + random.below(4), 'y');
  // Near the limits on nesting, with the kinds of container alone and mixed.
  const wrappers = [
    ['a', ''],
    ['(', ')'],
    ['a{s', '}'],
    ['a(', ')'],
  ];
  let text = random.type();
  for (const [open, close] of random.some(3, () => random.pick(wrappers))) {
    const depth = random.pick([1, 16, 30, 31, 32]);
    text = open.repeat(depth) + text + close.repeat(depth);
  }
  return text;
}

function name(random: Random): string {
  const text = random.pick([
    'com.example.Name',
    ':1.42',
    'a-b.c_d',
    'Member_1',
    '/',
    '/a/B_2',
    'a.b',
  ]);
  return random.oneIn(8) ? text.padEnd(253 + random.below(4), 'x') : text;
}

fuzz(
  'mutated signatures get the verdict that libdbus gives',
  ['signature', 'single type', 'refused'],
  (random, size, tally) => {
    const next = () => mutate(random, signature(random), 'aaa(){}{}vsyhrem*');
    return compare(Array.from({ length: size }, next), tally);
  },
);

fuzz(
  'mutated names and paths get the verdict that libdbus gives',
  ['bus name', 'interface', 'member', 'error name', 'path', 'refused'],
  (random, size, tally) => {
    const next = () => mutate(random, name(random), '..//::--__09azAZ@[`{');
    return compare(Array.from({ length: size }, next), tally);
  },
);
