/** "10,000". Written out because the first use of `Intl` costs a command 20 ms. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',')
}

/** "1 server", "10,000 servers". */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`
}

/** Spells out control and direction characters, so that untrusted text cannot control a terminal or reorder a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** The start of untrusted text, on one line. */
export function excerpt(text: string, maxLength = 200): string {
  const line = text
    .slice(0, maxLength * 4)
    .replace(/\s+/g, ' ')
    .trim()
  return printable(line.length > maxLength ? `${line.slice(0, maxLength - 1)}…` : line)
}

/** Undoes a URL's escapes. People and older clients leave links unescaped, so a stray percent sign stands for itself. */
export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** An ID or a link without the quotes, brackets or full stop that were copied with it. */
export const trimPunctuation = (text: string) => text.trim().replace(/^[<"'`“‘(]+|[>"'`”’).,]+$/g, '')

/** One argument of a command for the user to paste. */
export const shellQuote = (word: string) => (/^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)

/** "a, b and c". */
export const listOf = (items: readonly string[]) =>
  [items.slice(0, -1).join(', '), items.at(-1)].filter(Boolean).join(' and ')

const MAX_NAMED = 3

/** "a, b, c and 4 more". */
export function listFirstFew(names: readonly string[], show: (name: string) => string = printable): string {
  const more = names.length - MAX_NAMED
  const first = names.slice(0, MAX_NAMED).map((name) => show(name))
  return listOf(more > 0 ? [...first, `${formatCount(more)} more`] : first)
}

export const sentences = (...parts: (string | false | undefined)[]) => parts.filter(Boolean).join(' ')
