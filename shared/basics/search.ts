import { understandServerName } from './server-name.ts'
import { unwrapped } from './text.ts'

const ID_OR_LINK = /^(?:[@#!$+][^:\s]*:|matrix:|matrix\.to\/|[a-z][a-z+-]*:\/\/)/i

/**
 * What to look for among servers' names, in lower case: the server of a Matrix ID or a link, the name as DNS spells
 * it where it is in another alphabet, and otherwise the text itself, which may be any part of a name.
 */
export function searchTermOf(typed: string): string {
  const text = typed.trim()
  const bare = unwrapped(text)
  const namesServer = ID_OR_LINK.test(bare) || /[^ -~]/.test(bare)
  return (namesServer ? understandServerName(bare)?.name : undefined) ?? text.toLowerCase()
}
