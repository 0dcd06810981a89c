import { looksSecret } from '../../../shared/basics/redact.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { trimPunctuation } from '../../../shared/basics/text.ts'
import { understandRoom } from '../../../shared/room/reference.ts'

/** What was typed or pasted into Start's field. `text` is for the file reader: a list, a response or a log. */
export type StartInput =
  { kind: 'server'; server: string } | { kind: 'room' } | { kind: 'text' } | { kind: 'refused'; why: string }

const HINT = 'Type a server name such as example.org: the part of your Matrix ID after the colon.'

const SECRET =
  'That looks like an access token or a key, so Fedlens did not send it anywhere. Sign in under My homeserver.'

/** These fit the grammar of a name or of a list, and must not be looked up as one. */
const REFUSALS: [RegExp, string][] = [
  [/^\$[^\s:]+$/, 'An event ID does not say which room it is in. Paste the link to the message.'],
  [/^[@#][^\s:]+$/, 'The server name is missing. Write it as in @friend:example.org or #room:example.org.'],
  [/^[^\s@:/]+@[^\s@/]+$/, 'That looks like an email address. A Matrix ID looks like @friend:example.org.'],
]

export function parseStartInput(typed: string): StartInput {
  const text = trimPunctuation(typed)
  if (looksSecret(text)) return { kind: 'refused', why: SECRET }
  const [, why] = REFUSALS.find(([form]) => form.test(text)) ?? []
  if (why) return { kind: 'refused', why }
  if (understandRoom(typed)) return { kind: 'room' }
  const isOneWord = !/[\s,{]/.test(text)
  const server = isOneWord && extractServerName(text)?.name
  if (server) return { kind: 'server', server }
  // A few plain words are a typing mistake, not a list.
  return !isOneWord && /[.:{\n]/.test(text) ? { kind: 'text' } : { kind: 'refused', why: HINT }
}
