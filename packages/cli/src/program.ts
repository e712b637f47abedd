import { Argument, Command as Program, InvalidArgumentError, Option } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { optionName, type Command, type Flag } from './commands/command.js';
import { COMMANDS, JOBS } from './commands/index.js';
import type { Terminal } from './terminal.js';

export type Flags = Record<string, unknown> & { C?: string; json?: boolean };

export const GLOBAL_FLAGS: Flag[] = [
  { spelling: '-C <dir>', help: 'run as if started in this folder' },
  { spelling: '--json', help: 'print one JSON document, errors too' },
];

/** The command line. It throws where commander would exit, and leaves the reporting of errors to its caller. */
export function createProgram(
  { stdout, stderr }: Terminal,
  act: (command: Command, flags: Flags) => Promise<void>,
  commands: readonly Command[] = COMMANDS,
): Program {
  const program = new Program('envlift')
    .description(manifest.description)
    .version(manifest.version)
    .exitOverride()
    .commandsGroup('Help:')
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .helpCommand(true)
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      writeErr: (text) => stderr.write(text),
      outputError: () => undefined,
    })
    .addHelpText('after', '\nExample:\n  envlift promote --to=staging\n\nRun envlift <command> --help for its flags.');
  for (const flag of GLOBAL_FLAGS) program.addOption(optionOf(flag));
  for (const command of commands) {
    const positional = command.flags.filter(({ spelling }) => !spelling.startsWith('-'));
    const added: Program = program
      .command(command.name)
      .description(command.summary)
      .helpGroup(`${Object.keys(JOBS).find((job) => JOBS[job]?.includes(command)) ?? ''}:`)
      .addHelpText('after', `\nExamples:\n${command.examples.map((example) => `  envlift ${example}`).join('\n')}`)
      .action(() => {
        const given = positional.map((flag, index): [string, unknown] => [
          optionName(flag),
          added.processedArgs[index],
        ]);
        return act(command, { ...added.optsWithGlobals(), ...Object.fromEntries(given) });
      });
    for (const flag of command.flags) {
      if (positional.includes(flag)) added.addArgument(argumentOf(flag));
      else added.addOption(optionOf(flag));
    }
  }
  return program;
}

function argumentOf({ spelling, help, choices }: Flag): Argument {
  const argument = new Argument(spelling, help);
  return choices ? argument.choices(choices) : argument;
}

function optionOf({ spelling, help, required = false, many, choices }: Flag): Option {
  const option = new Option(spelling, help).makeOptionMandatory(required);
  if (choices) return option.choices(choices);
  if (!option.required) return option;
  return option.argParser((value, earlier: string[] | string | undefined) => {
    // An unset shell variable, or a value left out so that the next flag is swallowed.
    if (value.trim() === '' || /^--[a-z-]+(=|$)/.test(value)) throw new InvalidArgumentError('It needs a value.');
    if (many) return [earlier ?? [], value].flat();
    if (earlier !== undefined && earlier !== value) throw new InvalidArgumentError('It may be given only once.');
    return value;
  });
}
