import { HIDDEN, MARKED_SECRETS, TOKEN } from '../../../shared/basics/redact.ts'

/** Room and event IDs also look random, so a word after their sigils is not matched. */
const LONG_WORD = /(?<![%$!\w+-])[\w+-]{20,}={0,2}/g
const REQUEST_ID = /^(?:[A-Z][a-z]{2,})+-\d+$/
const isMixed = (word: string) => /\d/.test(word) && /[a-z]/.test(word) && /[A-Z]/.test(word)
const isRandom = (word: string) =>
  isMixed(word) || /^(?=.*\d)[a-z\d]{24,}$/i.test(word) || /^(?:[a-z]*[A-Z]){8}/.test(word)

const SECRET_NAME = String.raw`(?:token|secret|pass(?:w(?:or)?d|phrase)?|pwd|pepper|cookie|authorization|credentials?|(?:api|private|signing|secret|access|recovery)[_ -]?key|\bsig\b|\bkey\b)(?![a-z])\w{0,20}`
const QUOTED = String.raw`b?\\?"[^"]*"?|b?\\?'[^']*'?`

/** Each keeps its first group, and hides the rest. */
const NAMED_SECRETS = [
  // A query's value, unless it is known to name a room, a user or a server.
  /([?&](?!(?:ver|via|server_name|user_id|room_alias|field|event_id|omit_members)=)[\w.%-]{1,60}=)(?:<redacted>|[^&\s"'>]*[^&\s"'>:])/g,
  ...MARKED_SECRETS,
  /((?<![^\s"'=(])[\w.-]{1,100}:)[^\s/@]{1,200}(?=@\w)/g,
  /(\b(?:Bearer|Basic|AUTH) +|\s(?:-u|--user) +[^\s:]+:)[^\s"']+/g,
  new RegExp(String.raw`(${SECRET_NAME}\\?["']?\s{0,5}[:=]\s{0,5})(?:${QUOTED}|\[[^\]]*\]?|[^\s"']+)`, 'gi'),
]

/** Hides secrets in a file's text. When in doubt, it hides. */
export function withoutSecrets(text: string): string {
  return NAMED_SECRETS.reduce((rest, secret) => rest.replace(secret, `$1${HIDDEN}`), text)
    .replace(TOKEN, HIDDEN)
    .replace(LONG_WORD, (word) => (isRandom(word) && !REQUEST_ID.test(word) ? HIDDEN : word))
}

/**
 * A token can be a valid server name, and would then be sent to a resolver. This is stricter than `looksSecret`, which
 * tests what a user typed: a file may be the wrong one, so a token with more text after it and a shorter password also
 * count.
 */
export function mayBeToken(text: string): boolean {
  if (text.length < 12 || /^[@#!$]|\//.test(text)) return false
  return text.search(TOKEN) === 0 || (!text.includes('.') && (text.match(LONG_WORD) ?? []).some(isMixed))
}

/** The start of a long text, cut between words. Half of a secret might no longer be recognised. */
export function clipped(text: string, maxLength = 1000): string {
  return text.length > maxLength ? text.slice(0, Math.max(0, text.lastIndexOf(' ', maxLength))) : text
}
