import { HOUR_MS, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { detached } from '../../../core/files/chunks.ts'
import { clipped } from '../../../core/files/secrets.ts'
import type { Incident, Quote } from '../incident.ts'
import { Recent } from './recent.ts'
import type { Entry } from './scanner.ts'
import { isWithin } from './time.ts'

interface Hint extends Quote {
  at: number | null
  text: string
}

const MAX_HINTS = 5000
/** Delegation is optional, so this explains nothing. */
const ABSENT = /Non-200 response (?:404|410)|Connection was refused/
const LOOKED_UP = /hostname lookup: ([^\s'"]+?)\.?(?:['"\s)]|$)/

const kept = (text: string) => detached(clipped(text))

function hintOf(text: string, { at, file, line, request, message }: Entry): Hint {
  return { at, file, line, text: kept(text), request: kept(request), message: kept(message) }
}

/** Lines that explain a later failure, which may be another request's. */
export class Hints {
  readonly #wellKnown = new Recent<Hint>(MAX_HINTS)
  readonly #blocked = new Recent<Hint>(MAX_HINTS)

  addWellKnown(server: string, trouble: string, entry: Entry): void {
    this.#wellKnown.set(kept(server), hintOf(trouble, entry))
  }

  addBlocked(host: string, address: string, entry: Entry): void {
    this.#blocked.set(kept(host), hintOf(address, entry))
  }

  /** A server that is reached does without its .well-known, or has mended it. */
  forget(server: string): void {
    this.#wellKnown.delete(server)
  }

  /** Synapse remembers a .well-known that failed for up to an hour. */
  addTo(incident: Incident): void {
    const blocked = this.#blocked.get(LOOKED_UP.exec(incident.error)?.[1] ?? '')
    const wellKnown = this.#wellKnown.get(incident.server)
    if (blocked && isWithin(MINUTE_MS, blocked.at, incident.at)) {
      incident.blockedAddress = blocked.text
      incident.quotes.unshift(blocked)
    } else if (wellKnown && !ABSENT.test(wellKnown.text) && isWithin(HOUR_MS, wellKnown.at, incident.at)) {
      incident.wellKnown = wellKnown.text
      incident.quotes.unshift(wellKnown)
    }
  }
}
