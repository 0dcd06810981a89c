import { runCli } from '../support/cli.ts'

/** The entries under a heading of a help page, each on one line. */
function entriesOf(help, heading) {
  const sections = help.matchAll(new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'gm'))
  return [...sections].flatMap(([, text]) =>
    text
      .replace(/\n {3,}(?![ -])/g, ' ')
      .trim()
      .split(/\n +/),
  )
}

function addFlag(facts, command, entry) {
  const [, flags, value] = /^(-[\w-]+(?:, -[\w-]+)?)( <| \[)?/.exec(entry)
  const kind = { ' <': 'a flag with a value', ' [': 'a flag with an optional value' }[value] ?? 'a switch'
  const choices = /choices: +((?:"[^"]*"(?:, +)?)+)/.exec(entry)?.[1].match(/[^", ]+/g) ?? []
  for (const flag of flags.split(', ')) {
    facts.add(`${command} ${flag}`, kind)
    for (const choice of choices) facts.add(`${command} ${flag} ${choice}`, 'a choice')
  }
}

function addArguments(facts, command, usage) {
  const names = (usage.match(/<.+?>|\[.+?\]/g) ?? []).filter((name) => !['[options]', '[command]'].includes(name))
  for (const [index, name] of names.entries()) {
    const argument = `${command}: argument ${index + 1}`
    facts.add(argument)
    if (name.startsWith('[')) facts.add(`${argument}, left out`)
    if (name.includes('...')) facts.add(`${argument}, repeated`)
  }
}

async function addCommand(facts, checkout, words, subject = words) {
  const command = ['fedlens', ...subject].join(' ')
  const { stdout: help } = await runCli([...words, '--help'], { checkout })
  // For a command that it does not have, it prints another's help.
  if (!help.startsWith(`Usage: ${['fedlens', ...words].join(' ')} `)) return
  facts.add(command, 'a command')
  addArguments(facts, command, help.split('\n')[0])
  for (const entry of entriesOf(help, '(?:Global )?Options')) addFlag(facts, command, entry)
  const below = entriesOf(help, 'Commands').map((entry) => entry.split(' ')[0])
  await Promise.all(below.map((name) => name !== 'help' && addCommand(facts, checkout, [...words, name])))
}

/** Every command, argument, flag and choice, from the help pages. */
export async function usage(facts, checkout) {
  await addCommand(facts, checkout, [])
  // Its flags are those of `fedlens` with no command.
  await addCommand(facts, checkout, ['open'], [])
}
