import { Command } from 'commander'
import { existsSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { addCommonFlags } from '../../../electron/cli/flags.ts'
import { targetOf } from '../../../renderer/screens/help/links.ts'
import { root, runCli } from '../../support/cli.ts'
import { commandsIn, PAGES } from '../../support/manual.ts'

const program = addCommonFlags(new Command('fedlens')).version('0')
for (const { register } of Object.values(import.meta.glob('../../../electron/cli/commands/*.ts', { eager: true })))
  register(program)

function resolves(address, from) {
  const { kind, file, anchor } = targetOf(address, from)
  if (kind !== 'file') return kind === 'web'
  if (anchor === '') return existsSync(path.join(root, file))
  return PAGES.some((page) => page.file === file && page.anchors.includes(anchor))
}

/** The first word that is no command or flag there. Placeholders, such as `<file>` and `…`, pass. */
function unknownIn(words) {
  let command = program
  // With no command, `fedlens` runs `open`.
  const opening = words[0]?.startsWith('-') ? program.commands.find((each) => each.name() === 'open').options : []
  const options = [...program.options, ...opening]
  const rest = [...words]
  while (rest.length > 0) {
    const word = rest.shift()
    if (/^--?[a-z]/i.test(word) && word !== '--help') {
      const option = options.find(({ long, short }) => [long, short].includes(word.split('=')[0]))
      if (!option) return word
      if (option.required && !word.includes('=')) rest.shift()
    } else if (command.commands.length > 0 && /^[a-z]/.test(word)) {
      command = command.commands.find((each) => each.name() === word)
      if (!command) return word
      options.push(...command.options)
    }
  }
  return null
}

it('every link and picture in the manual leads somewhere', () => {
  const links = PAGES.flatMap(({ file, links }) => links.map((address) => [address, file]))
  expect(links.length).toBeGreaterThan(100)
  expect(links.filter(([address, file]) => !resolves(address, file))).toEqual([])
})

it('the README links to every page', () => {
  const [readme, ...others] = PAGES
  expect(others.map(({ file }) => file).filter((file) => !readme.links.includes(file))).toEqual([])
})

it('every command and flag in the manual exists', () => {
  const commands = PAGES.flatMap(({ file, code }) => code.flatMap(commandsIn).map((words) => ({ file, words })))
  expect(commands.length).toBeGreaterThan(50)
  const faults = commands.map(({ file, words }) => [file, words.join(' '), unknownIn(words)])
  expect(faults.filter(([, , unknown]) => unknown !== null)).toEqual([])
})

/** A line that is only `…` stands for any lines, and `…` within a line for any part of that line. */
function patternOf(lines) {
  const literal = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*')
  return new RegExp(`^${lines.map((line) => (line === '…' ? '(?:.*\\n)+?' : `${literal(line)}\\n`)).join('')}$`)
}

describe('a block marked "console checked" is what its command prints', () => {
  const examples = PAGES.flatMap(({ file, code }) =>
    code.filter(({ isChecked }) => isChecked).map((block) => [file, block.text.split('\n')[0], block]),
  )

  it.each(examples)('%s: %s', async (_file, _command, block) => {
    const { stdout, stderr } = await runCli(commandsIn(block)[0])
    // Notices come between the lines of the result, and a busy computer adds some.
    const notices = stderr.split('\n').filter(Boolean)
    const [, ...shown] = block.text.trimEnd().split('\n')
    expect(stdout).toMatch(patternOf(shown.filter((line) => !notices.includes(line))))
  })
})
