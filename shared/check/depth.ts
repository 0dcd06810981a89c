import { z } from 'zod'

/** How far an examination goes. Each asks all that the one before it does; docs/architecture.md has the table. */
export const Depth = z.enum(['quick', 'deep', 'check', 'thorough'])
export type Depth = z.infer<typeof Depth>

export const isAtLeast = (depth: Depth, least: Depth) => Depth.options.indexOf(depth) >= Depth.options.indexOf(least)

/** What the user agrees to by asking for a thorough check. */
export const THOROUGH_SENDS = [
  'Two uploads to each address, of 1.1 MB and 3.2 MB, to find a size limit behind the first proxy.',
  'A message that holds a shell command and a link, to find a firewall that filters content.',
]
export const THOROUGH_RISK =
  'All are unsigned, so the homeserver discards them. A firewall may ban this computer for the message: test only a server of your own.'
