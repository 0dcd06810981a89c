import { detached } from '../../../core/files/chunks.ts'
import type { Scalar, Visitor } from '../../../core/files/json-walk.ts'
import { LIMITS } from '../../../core/files/limits.ts'
import type { Notices } from '../../../core/files/notices.ts'
import { serverOf, tooManyServers, type Roster } from '../../../core/files/roster.ts'

interface Hint {
  ms: number
  line: number
  isStable: boolean
}

/** MSC4136's hints. They wait here until the end of the file, since the room's servers may come after them. */
export function hintCollector(notices: Notices) {
  const hints = new Map<string, Hint>()

  function add(name: string, retryAfter: Scalar | undefined, { line, isStable }: Omit<Hint, 'ms'>): void {
    const server = serverOf(name)
    const drop = (reason: string) => notices.add(`dropped the hint for ${server ?? 'an entry'}: ${reason}.`, line)
    if (server === null) drop('that is not a server name')
    else if (retryAfter === undefined) drop('it is not of the form {"retry_after": milliseconds}')
    else if (typeof retryAfter !== 'number' || !Number.isFinite(retryAfter)) drop('it is not a number')
    else if (retryAfter < 0) drop(`${retryAfter} is negative`)
    else if (isStable || !hints.get(server)?.isStable) hints.set(detached(server), { ms: retryAfter, line, isStable })
    if (hints.size > LIMITS.servers) throw tooManyServers(line)
  }

  return {
    /** For `retry_hints`, or for the same under its unstable name, which yields to it. */
    visitor: (isStable: boolean): Visitor => ({
      scalar: (name, _value, line) => add(name ?? '', undefined, { line, isStable }),
      open(name, _isArray, line) {
        let retryAfter: Scalar | undefined
        return {
          scalar(key, value) {
            if (key === 'retry_after') retryAfter = value
          },
          close: () => add(name ?? '', retryAfter, { line, isStable }),
        }
      },
    }),

    applyTo(roster: Roster): void {
      for (const [server, { ms, line }] of hints) {
        if (roster.has(server)) roster.setHint(server, ms)
        else notices.add(`dropped the hint for ${server}: that server is not in the room.`, line)
      }
    },
  }
}
