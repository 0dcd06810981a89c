export const HIDDEN = '<hidden>'

/** The tokens of Synapse and its authentication service, macaroons, and JSON web tokens. */
export const TOKEN = /(?:sy[trl]|m[acp][tr])_\w{8,}|MDA[\w-]{24,}|eyJ[\w-]{8,}\.[\w.-]+/g

/** A signing key, PEM, and the password in a URL. Each is what follows its first group. */
export const MARKED_SECRETS = [
  /(\bed25519\s+\S+\s+)[\w+/=-]{40,}/g,
  /(-{5}BEGIN )[^]*/g,
  /(:\/\/[^\s:/@]{0,100}:)\S{1,200}(?=@)/g,
]

const TOKEN_IN_TEXT = new RegExp(`(?<![A-Za-z\\d])(?:${TOKEN.source})`, 'g')
const TOKEN_OR_KEY = new RegExp(String.raw`^(?:${TOKEN.source})$|^ed25519\s+\S+\s+\S{40}|^-{5}BEGIN `)

/** Includes any prefix or suffix that marks the word as an ID, a fingerprint, a host or a file. */
const LONG_WORD = /(?:SHA256:)?[\w+/$!%-]{24,}=*(?:\.\w)?/g

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i

const count = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0
const hasScatteredCapitals = (word: string) => count(word, /[A-Z]/g) >= 8 && count(word, /[A-Z][a-z\d]/g) >= 5

/** Dendrite's, Conduit's and ntfy's tokens, and a key's seed, have no prefix. Only a seed may contain a slash. */
function isRandom(word: string): boolean {
  if (!/^(?:[\w+-]{24,}|[A-Za-z\d+/]{43})=*$/.test(word)) return false
  return UUID.test(word) || hasScatteredCapitals(word) || /(?=[a-z]*\d)(?=\d*[a-z])[a-z\d]{24}/i.test(word)
}

const bare = (text: string) => text.replace(/^[\s"']*(?:authorization:\s*)?(?:bearer\s+)?|[\s"']+$/gi, '')

/** Whether the whole text is a token or a key, by an unmistakable prefix. */
export const isTokenOrKey = (text: string) => TOKEN_OR_KEY.test(bare(text))

/** Whether the whole text is a token or a key, or looks as random as one. */
export const looksSecret = (text: string) => isTokenOrKey(text) || isRandom(bare(text))

/** Fedlens's own message, without the secrets that a user may have put into it. Paths, names and IDs stay. */
export function redact(message: string): string {
  return MARKED_SECRETS.reduce((rest, secret) => rest.replace(secret, `$1${HIDDEN}`), message)
    .replace(TOKEN_IN_TEXT, HIDDEN)
    .replace(LONG_WORD, (word) => {
      if (isRandom(word)) return HIDDEN
      return /[$!%:]/.test(word) ? word : word.replace(/[^/]+$/, (name) => (isRandom(name) ? HIDDEN : name))
    })
}
