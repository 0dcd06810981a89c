import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import { printable } from '../../shared/basics/text.ts'
import { PROMOTE_IN_MAS, type AdminRights } from '../../shared/homeserver/homeserver.ts'
import type { BrowserStep } from '../core/homeserver-api/loopback-redirect.ts'
import { connectionClosed } from '../features/homeserver/cleanup.ts'
import type { SignInInteraction } from '../features/homeserver/sign-in/interactive.ts'
import { usageError } from './flags.ts'

/** Not `printNotice`, which would take the random parts of a link for secrets. */
const tell = (line = '') => process.stderr.write(`${printable(line)}\n`)

const NO_ANSWER = 'No password was typed. In a script, give --user NAME with FEDLENS_PASSWORD, or --token-file FILE.'

const ABOUT_ADMIN_RIGHTS: Record<AdminRights, string[]> = {
  asked: [
    'If the page says that its policy denies the request, your account is probably not an admin.',
    `  To make it one, run this on the server, and reload the page: ${PROMOTE_IN_MAS}`,
    '  To sign in without admin rights, press Ctrl-C and add --no-admin.',
  ],
  'not-asked': [],
  refused: [`To become an admin, run this on the server, and start again: ${PROMOTE_IN_MAS}`],
}

/** Takes the user through a sign-in on standard error and standard input, until `stop`. */
export function terminalInteraction(
  stop: AbortSignal,
  { wantsAdmin, user }: { wantsAdmin: boolean; user: string | undefined },
): SignInInteraction & { close(): void } {
  let isHidden = false
  let input: ReturnType<typeof openInput> | undefined
  let waitingFor: BrowserStep['takeAddress'] = null

  function openInput() {
    const output = new Writable({
      write: (chunk: Buffer, _, done) => (isHidden ? done() : process.stderr.write(chunk, done)),
    })
    const reader = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY, signal: stop })
    // While a line is edited, the terminal does not turn Ctrl-C into a signal.
    reader.on('SIGINT', () => process.kill(process.pid, 'SIGINT'))
    return { reader, lines: reader[Symbol.asyncIterator]() }
  }

  async function ask(question: string, { hidden = false } = {}): Promise<string> {
    const { reader, lines } = (input ??= openInput())
    reader.setPrompt(question)
    process.stderr.write(question)
    isHidden = hidden
    const line = await lines.next()
    isHidden = false
    if (hidden || !process.stdin.isTTY || line.done) tell()
    if (stop.aborted) throw connectionClosed()
    if (line.done) throw usageError(NO_ANSWER)
    return line.value
  }

  function readAddresses(): void {
    input ??= openInput()
    input.reader.setPrompt('')
    input.reader.on('line', (line) => {
      if (line.trim() !== '' && waitingFor?.(line) === false)
        tell('That address is not from this sign-in. Open the link above, and paste the whole address that it ends at.')
    })
  }

  return {
    prefers: 'device-code',
    wantsAdmin,
    close: () => input?.reader.close(),

    show({ url, code, takeAddress }, adminRights) {
      if (adminRights === 'refused') tell('Admin rights were refused. You can sign in without them, or press Ctrl-C.')
      tell(`Open this address in a browser: ${url}`)
      if (code !== null) tell(`Enter this code there: ${code}`)
      if (takeAddress) {
        tell('A browser on another computer ends at a page that does not load. Paste the address of that page here.')
        if (!waitingFor) readAddresses()
        waitingFor = takeAddress
      }
      ABOUT_ADMIN_RIGHTS[adminRights].forEach((line) => tell(line))
      tell('Waiting for you to sign in…')
    },

    askPassword: async () => ({
      user: user ?? (await ask('User name: ')),
      password: await ask('Password: ', { hidden: true }),
    }),
  }
}
