import type { InterfaceDescription } from '../description/description.js';
import { argumentList, formsOf } from '../description/members.js';
import { toJson, toText } from './format.js';
import { style } from './output.js';
import type { Reading, Readings } from './property-values.js';
import { printable, sortedEntries } from './text.js';

/** What `introspect` has learnt about one object. */
export interface ObjectReport {
  path: string;
  children: string[];
  interfaces: InterfaceDescription[];
  readings: Readings;
}

export function objectToJson({ path, children, interfaces, readings }: ObjectReport): string {
  const entries = interfaces.map((description) => {
    const properties = Object.entries(description.properties).map(([name, property]) => {
      const reading = readings.get(description.name)?.get(name);
      const state = reading && ('error' in reading ? reading : { value: reading.value });
      return [name, { ...property, ...state }] as const;
    });
    return [description.name, { ...description, properties: new Map(properties) }] as const;
  });
  return toJson({ path, interfaces: new Map(entries), children });
}

export function objectToText({ path, interfaces, readings }: ObjectReport): string {
  const lines = interfaces.flatMap((each) => interfaceLines(each, readings.get(each.name)));
  return [style('bold', path), ...lines].join('\n');
}

function interfaceLines(description: InterfaceDescription, values?: Map<string, Reading>) {
  const methods = sortedEntries(description.methods).flatMap(([name, method]) =>
    formsOf(method).map((form) => {
      const results = form.out && ` -> ${argumentList(form.out, form.outNames)}`;
      const notes = remarks(form.noReply && 'no reply', form.deprecated && 'deprecated');
      return member(
        'method',
        printable(name + argumentList(form.in, form.inNames) + results) + notes,
      );
    }),
  );
  const signals = sortedEntries(description.signals).flatMap(([name, signal]) =>
    formsOf(signal).map((form) => {
      const notes = remarks(form.deprecated && 'deprecated');
      return member('signal', printable(name + argumentList(form.args, form.argNames)) + notes);
    }),
  );
  const properties = sortedEntries(description.properties).map(([name, property]) => {
    const { type, access, emitsChanged, deprecated } = property;
    const changes = emitsChanged === false ? 'no signal' : emitsChanged !== true && emitsChanged;
    const notes = remarks(access, changes, deprecated && 'deprecated');
    return member('property', `${printable(name)}: ${type}${notes}${state(values?.get(name))}`);
  });
  const notes = remarks(description.deprecated && 'deprecated');
  return [`  ${style('cyan', description.name)}${notes}`, ...methods, ...signals, ...properties];
}

function member(kind: string, text: string): string {
  return `    ${style('dim', kind.padEnd(8))} ${text}`;
}

function remarks(...words: (string | false)[]): string {
  const text = words.filter(Boolean).join(', ');
  return text && ` ${style('dim', `[${text}]`)}`;
}

function state(reading: Reading | undefined): string {
  if (!reading) return '';
  if ('error' in reading) return ` ${style('red', `! ${printable(reading.error)}`)}`;
  return ` = ${toText(reading.value, '    ')}`;
}
