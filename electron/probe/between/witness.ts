import { SECOND_MS } from '../../../shared/basics/time.ts'
import { within } from '../../net/deadline.ts'
import { member, textMember } from '../answers.ts'
import { KEYS_PATH } from '../server-keys.ts'
import type { Door, Doors } from './door.ts'
import { hearingOf, isSynapsesVersions, VERSIONS_PATH } from './hearing.ts'
import {
  askToFetchKeys,
  askToReach,
  askWhichKeys,
  keysIn,
  type Errand,
  type KeyFetch,
  type PublishedKey,
} from './questions.ts'
import { isKnownInPublic } from './signed-in.ts'

/** How long the first question has to itself. Past that it will probably time out, and the second is asked beside it. */
const HEAD_START_MS = 2 * SECOND_MS

/** What one homeserver said about the other. */
export interface Testimony extends Errand {
  /** Where it was asked. Null where no client API of its own was found. */
  clientApi: string | null
  isSynapse: boolean
  /** The keys that it publishes there, which need not be those at its federation endpoint. */
  ownKeys: PublishedKey[]
  keyFetch: KeyFetch | null
  /** The other's keys as it holds them, where it rejected the other's signature. */
  heldKeys: PublishedKey[] | null
}

interface Entrance {
  door: Door
  hasClientApi: boolean
  isSynapse: boolean
  ownKeys: PublishedKey[]
}

/** Null where the door leads to a homeserver of another name, whose answers would be about itself. */
async function lookBehind(door: Door | null, server: string): Promise<Entrance | null> {
  if (!door) return null
  const [versions, keys] = await Promise.all([door.ask({ path: VERSIONS_PATH }), door.ask({ path: KEYS_PATH })])
  const spelling = textMember(keys?.json, 'server_name') || null
  if (spelling !== null && spelling.toLowerCase() !== server) return null
  const hasClientApi = versions?.status === 200 && Array.isArray(member(versions.json, 'versions'))
  return { door, hasClientApi, isSynapse: isSynapsesVersions(versions), ownKeys: keysIn(keys?.json) }
}

/** A homeserver that may answer for its own way out, at the first of its doors that has what a question needs. */
export class Witness {
  readonly #signedIn: Promise<Entrance | null>
  readonly #federation: Promise<Entrance | null>
  readonly #entrances: Promise<Entrance | null>[]

  constructor(server: string, { signedIn, client, federation }: Doors) {
    this.#signedIn = lookBehind(signedIn, server)
    this.#federation = federation.then((door) => lookBehind(door, server))
    this.#entrances = [this.#signedIn, client.then((door) => lookBehind(door, server)), this.#federation]
    // A later door is never awaited once an earlier one will do.
    for (const entrance of this.#entrances) entrance.catch(() => undefined)
  }

  async #first(has: (entrance: Entrance) => boolean): Promise<Entrance | null> {
    for (const pending of this.#entrances) {
      const entrance = await pending
      if (entrance && has(entrance)) return entrance
    }
    return null
  }

  /** The notary's routes come with the keys. */
  async #askNotary<Value>(ask: (door: Door) => Promise<Value | null>): Promise<Value | null> {
    const entrance = await this.#first(({ ownKeys }) => ownKeys.length > 0)
    return entrance && ask(entrance.door)
  }

  heldKeysOf(other: string): Promise<PublishedKey[] | null> {
    return this.#askNotary((door) => askWhichKeys(door, other))
  }

  /** Asked only where the signed-in door serves no keys to compare with the public ones. Null otherwise. */
  async isKnownInPublic(userId: string): Promise<boolean | null> {
    const own = await this.#signedIn
    const outside = own?.ownKeys.length === 0 ? await this.#federation : null
    return own && outside?.ownKeys.length ? isKnownInPublic(own.door, outside.door, userId) : null
  }

  async testify(other: string): Promise<Testimony> {
    const entrance = await this.#first(({ hasClientApi }) => hasClientApi)
    const errand = entrance ? askToReach(entrance.door, other) : Promise.resolve({ profile: null, alias: null })
    const early = await within(HEAD_START_MS, errand, null)
    const needsKeys = !early || !isSettled(early)
    const fetching = needsKeys ? this.#askNotary((door) => askToFetchKeys(door, other)) : null
    const [answers, keyFetch] = await Promise.all([errand, fetching])
    return {
      ...answers,
      clientApi: entrance?.door.url ?? null,
      isSynapse: entrance?.isSynapse ?? false,
      ownKeys: entrance?.ownKeys ?? [],
      keyFetch,
      heldKeys: null,
    }
  }
}

function isSettled({ profile, alias }: Errand): boolean {
  const heard = hearingOf(alias ?? profile)
  return ['reached', 'denied', 'no-key', 'bad-signature', 'no-authorization'].includes(heard)
}
