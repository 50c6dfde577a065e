// The order of the API reference: what a newcomer needs comes first, and the low-level layer last.
import { resolve } from 'node:path';
import { Comment, ReferenceType, ReflectionCategory, ReflectionKind } from 'typedoc';
import { HELPER_TYPES } from './helper-types.mjs';

const ENTRY_POINTS = { libdbus: 'dist/index.d.ts', 'libdbus/testing': 'dist/testing/index.d.ts' };

const START = 'connect Bus InterfaceProxy defineInterface Service Variant DBusError'.split(' ');

/** Every other export goes into the first section that matches the file that declares it. */
const SECTIONS = {
  'Calls, signals and live views': /^(client\/|channel\/call)/,
  Services: /^service\//,
  Descriptions: /^description\//,
  'Values and names': /^(values\/(?!library)|codec\/)/,
  'Connecting, listening and monitoring': /^(bus|transport)\//,
  'Errors, tracing and shared types': /^(support\/|addon\/|channel\/(?!daemon))/,
  'The low-level layer': /^(handles\/|channel\/daemon|values\/library)/,
};

export const entryPointsOf = ({ program }) =>
  Object.entries(ENTRY_POINTS).map(([displayName, file]) => ({
    displayName,
    program,
    sourceFile: program.getSourceFile(resolve(file)),
  }));

function sectionOf(name, { exports }) {
  const { declarations } = exports.find((each) => each.module === 'libdbus' && each.name === name);
  const file = declarations[0].getSourceFile().fileName.split('/dist/').at(-1);
  const title = Object.keys(SECTIONS).find((each) => SECTIONS[each].test(file));
  if (!title) throw new Error(`No section of the reference takes ${name}, from ${file}.`);
  return title;
}

const isValue = (reflection) => reflection.kindOf([ReflectionKind.Function, ReflectionKind.Class]);
const valuesFirst = (a, b) => isValue(b) - isValue(a) || a.name.localeCompare(b.name);
const category = (title, children) => Object.assign(new ReflectionCategory(title), { children });

function introduce(entry, text) {
  entry.comment = new Comment([{ kind: 'text', text }]);
}

/** Multiplies the search rank of everything in `reflection`. */
export function boost(reflection, factor) {
  reflection.relevanceBoost = (reflection.relevanceBoost ?? 1) * factor;
  reflection.traverse((child) => boost(child, factor));
}

export function arrangeReference(project, api) {
  const [main, testing, helperTypes] = [...Object.keys(ENTRY_POINTS), HELPER_TYPES].map((name) =>
    project.children.find((child) => child.name === name),
  );

  const start = START.map((name) => main.children.find((child) => child.name === name));
  const others = main.children.filter((child) => !start.includes(child)).sort(valuesFirst);
  const inSection = (title) => others.filter(({ name }) => sectionOf(name, api) === title);
  main.categories = [
    category('Start here', start),
    ...Object.keys(SECTIONS).map((title) => category(title, inSection(title))),
  ];

  // A constructor that takes `never` only keeps programs from calling `new`.
  for (const constructor of project.getReflectionsByKind(ReflectionKind.Constructor)) {
    const type = constructor.signatures?.[0].parameters?.[0]?.type;
    if (type?.name === 'never') removeMember(constructor);
  }

  // TypeDoc would spell out the daemon's whole description, twice, on the page of `Bus`.
  const daemon = helperTypes.getChildByName(['DaemonInterface']);
  main.getChildByName(['Bus', 'daemon']).getSignature.type.typeArguments = [
    ReferenceType.createResolvedReference(daemon.name, daemon, project),
  ];

  introduce(main, 'Clients and services. `connect` returns a `Bus`, from which all else follows.');
  introduce(testing, 'A private bus and mock services, for the tests of your own program.');
  for (const reflection of start) boost(reflection, 3);
  boost(helperTypes, 0.3);
  return { main, testing, helperTypes };
}

function removeMember(member) {
  const { parent } = member;
  parent.groups = parent.groups.filter(({ children }) => !children.includes(member));
  member.project.removeReflection(member);
}
