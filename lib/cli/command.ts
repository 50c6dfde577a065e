import { parseArgs } from 'node:util';
import { isBusName } from '../values/names.js';
import { explain, UsageError } from './errors.js';
import { print } from './output.js';

export interface Command {
  summary: string;
  run(args: string[]): Promise<void>;
}

interface Option {
  help: string;
  /** What the help calls the option's value. An option without one is a switch. */
  value?: string;
  short?: string;
  multiple?: true;
}

type Values<Options> = {
  [Name in keyof Options]?: Options[Name] extends { multiple: true }
    ? string[]
    : Options[Name] extends { value: string }
      ? string
      : boolean;
};

const COMMON_OPTIONS = {
  session: { help: 'Use the session bus (the default)' },
  user: { help: 'The same as --session' },
  system: { help: 'Use the system bus' },
  address: { value: 'ADDRESS', help: 'Use the bus at this address' },
  peer: { help: 'The address has no bus daemon, so give no bus name' },
  timeout: { value: 'SECONDS', help: 'How long to wait for each reply' },
  json: { help: 'Print JSON' },
  help: { short: 'h', help: 'Show this text' },
} as const;

/** Stands for the DEST that `--peer` leaves out, so that the other operands keep their positions. */
const NO_DESTINATION = '';

export type CommonFlags = Values<typeof COMMON_OPTIONS>;

interface Definition<Options> {
  summary: string;
  /** What follows `libdbus` in each form of the command. */
  usage: string[];
  details: string;
  options: Options;
  examples: string[];
  /** The names of the operands that must be given. */
  required?: string[];
  maxOperands?: number;
  /** False leaves out the options that are about a bus. */
  usesBus?: false;
  run(flags: Values<Options> & CommonFlags, operands: string[]): Promise<void>;
}

/** Gives a command its argument parsing and its `--help`. */
export function defineCommand<const Options extends Record<string, Option>>(
  definition: Definition<Options>,
): Command {
  const { summary, required = [], maxOperands = Infinity } = definition;
  const common = definition.usesBus === false ? { help: COMMON_OPTIONS.help } : COMMON_OPTIONS;
  const options: Record<string, Option> = { ...definition.options, ...common };
  return {
    summary,
    async run(args) {
      const { flags, operands } = parse(args, options);
      if (flags.help) return print(helpText({ ...definition, options }));
      if (flags.peer && required[0] === 'DEST') {
        if (isBusName(operands[0])) {
          throw new UsageError(`with --peer, expected PATH and no bus name, got "${operands[0]}"`);
        }
        operands.unshift(NO_DESTINATION);
      }
      if (operands.length < required.length) {
        throw new UsageError(`missing ${required.slice(operands.length).join(', ')}`);
      }
      if (operands.length > maxOperands) {
        throw new UsageError(
          `unexpected argument "${operands[maxOperands]}"; expected ${definition.usage[0]}`,
        );
      }
      return definition.run(flags as Values<Options> & CommonFlags, operands);
    },
  };
}

function parse(args: string[], options: Record<string, Option>) {
  const config = Object.entries(options).map(([name, { value, short, multiple = false }]) => {
    const type = value === undefined ? 'boolean' : 'string';
    return [name, { type, multiple, ...(short && { short }) }] as const;
  });
  // parseArgs takes a negative number for an option. No real argument can hold the NUL that hides it.
  const hidden = args.map((arg) => (/^-(\d|Infinity$)/.test(arg) ? `\0${arg}` : arg));
  const reveal = (arg: unknown): unknown => {
    if (Array.isArray(arg)) return arg.map(reveal);
    return typeof arg === 'string' ? arg.replace('\0', '') : arg;
  };
  try {
    const { values, positionals, tokens } = parseArgs({
      args: hidden,
      options: Object.fromEntries(config),
      allowPositionals: true,
      tokens: true,
    });
    // parseArgs would keep only the last value.
    const given = tokens.flatMap((token) => (token.kind === 'option' ? [token.name] : []));
    const repeated = given.find(
      (name, index) =>
        options[name]!.value && !options[name]!.multiple && given.indexOf(name) < index,
    );
    if (repeated) throw new Error(`--${repeated} may be given only once`);
    const flags = Object.entries(values).map(([name, value]) => [name, reveal(value)] as const);
    return { flags: Object.fromEntries(flags), operands: reveal(positionals) as string[] };
  } catch (error) {
    // The sentences after the first are advice about parseArgs itself.
    const [reason] = explain(error).split(/\.\s/);
    const isUnknown = (error as NodeJS.ErrnoException).code === 'ERR_PARSE_ARGS_UNKNOWN_OPTION';
    const names = Object.keys(options).map((name) => `--${name}`);
    throw new UsageError(isUnknown ? `${reason}; the options are ${names.join(', ')}` : reason);
  }
}

function helpText(definition: Omit<Definition<Record<string, Option>>, 'run'>): string {
  const options = Object.entries(definition.options).map(([name, { help, value, short }]) => {
    const form = `${short ? `-${short},` : '   '} --${name} ${value ?? ''}`;
    return `  ${form.padEnd(27)}${help}`;
  });
  return [
    `Usage: ${definition.usage.map((form) => `libdbus ${form}`).join('\n       ')}`,
    `${definition.summary}.\n${definition.details}`,
    `Options:\n${options.join('\n')}`,
    `Examples:\n${definition.examples.map((example) => `  libdbus ${example}`).join('\n')}`,
  ].join('\n\n');
}
