import { parseServerName } from '../../../shared/basics/server-name.ts'
import { LIMITS } from '../../core/files/limits.ts'
import { serverOf, type ServerList } from '../../core/files/server-list.ts'

const COMMENT_LINE = /^(?:\/\/|;|--|```|[-=_*~+|\s]*$|\(\d+ \p{L}+\)$)/u
const BULLET = /^(?:(?:[-*+>]|\d{1,6}[.)]|\[[ x]\])\s+|[•◦▪●‣·–—]\s*){1,4}/i
const WRAPPING = /["'`“”„‘’«»<>()*]/
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u2060\x1a]/g // eslint-disable-line no-control-regex
const MARKDOWN_LINK = /^\[([^\]]+)\]\(([^)]+)\)$/
/** "(ours)" or "- down since May" after a name. */
const ASIDE = /\s\([^()]{0,200}\)|\s[-–—]\s.*/g
/** How chat clients name a member: "Alice (@alice:example.org)". */
const MEMBER = /^([^(<,;]{1,100}) [(<](@[^\s:]{1,255}:[^\s)>]{1,260})[)>]$/
/** After an unreadable byte, a bar may be the second half of a Shift JIS or GBK character, in the middle of a name. */
const ITEM = /(?:\ufffd\||[^,;|\t，、])+/g
const MAX_WORD_LENGTH = 2048

/** Any word is a valid host name, so in free text only one with a dot or a port counts. */
export function looksLikeServer(text: string): boolean {
  const server = serverOf(text)
  return server !== null && (/[.:]/.test(server) || parseServerName(server)?.host === 'localhost')
}

/** A line without its comment. `#room:example.org` is an alias, not a comment. */
export function withoutComment(line: string): string {
  const text = line.replace(INVISIBLE, '').trim()
  if (COMMENT_LINE.test(text)) return ''
  for (const { index, 1: word = '' } of text.matchAll(/(?<!\S)(#[^\s,;]*|\/\/)/g)) {
    if (!/^#[^:]+:(?!\/)/.test(word) || !looksLikeServer(withoutWrapping(word))) return text.slice(0, index).trim()
  }
  return text
}

/** A name without the quotes, brackets or link markup around it. */
export function withoutWrapping(word: string): string {
  if (word.length > MAX_WORD_LENGTH) return word
  const [, label, target] = MARKDOWN_LINK.exec(word) ?? []
  if (label && target) return looksLikeServer(label) ? label : target
  let [start, end] = [0, word.length]
  while (WRAPPING.test(word.charAt(start))) start += 1
  while (end > start && WRAPPING.test(word.charAt(end - 1))) end -= 1
  return word.slice(start, end).trim()
}

/** Names, Matrix IDs or URLs, by line, comma or space. */
export function readList(lines: readonly string[], servers: ServerList): void {
  lines.forEach((text, index) => {
    const line = withoutComment(text).replace(BULLET, '')
    const [, label = '', user] = MEMBER.exec(line) ?? []
    const entries =
      user && !label.split(' ').map(withoutWrapping).every(looksLikeServer) ? user : line.replace(ASIDE, '')
    for (const [item] of entries.matchAll(ITEM)) addItem(item.trim(), index + 1, servers)
  })
}

function addItem(item: string, line: number, servers: ServerList): void {
  const words = item
    .split(/\s+/, LIMITS.entries + 1)
    .map(withoutWrapping)
    .filter(Boolean)
  // Taking "mple.org" out of "exa mple.org" would send requests to an unrelated server.
  if (words.every(looksLikeServer)) words.forEach((word) => servers.add(word, line))
  else servers.skip(item, line)
}
