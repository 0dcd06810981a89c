import { serverIn } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Door, Doors, Said } from '../../../core/homeserver-api/viewpoint/door.ts'
import { hearingOf } from '../../../core/homeserver-api/viewpoint/hearing.ts'
import { askForEvidence, VERSIONS_PATH } from '../../../core/homeserver-api/viewpoint/identify.ts'
import {
  askForAlias,
  askToFetchKeys,
  askToReach,
  askWhichKeys,
  keysIn,
  mayAskToReach,
  type Errand,
  type KeyFetch,
  type PublishedKey,
} from '../../../core/homeserver-api/viewpoint/questions.ts'
import { within } from '../../../core/net/deadline.ts'
import { member, textMember } from '../../../core/probe/answers.ts'
import { KEYS_PATH } from '../../../core/probe/server-keys.ts'
import {
  identifySoftware,
  maySend,
  softwareNameIn,
  type OutboundRequest,
  type SoftwareEvidence,
} from '../../../core/probe/software.ts'
import { isKnownInPublic } from './signed-in.ts'

/** How long the first question has to itself. Past that it will probably time out, and the second is asked beside it. */
const HEAD_START_MS = 2 * SECOND_MS

const NO_ANSWERS: Errand = { profile: null, alias: null }

/** What one homeserver said about the other. */
export interface Testimony extends Errand {
  /** Where it was asked. Null where no client API of its own was found. */
  clientApi: string | null
  /** Null where it could not be identified. */
  software: string | null
  /** The requests that were called for, and that this software may not be sent. */
  withheld: 'all' | 'server-keys' | null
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
  evidence: SoftwareEvidence
  /** Its name as its keys have it. Null where it serves none. */
  spelling: string | null
  ownKeys: PublishedKey[]
}

/** Null where the door leads to a homeserver of another name, whose answers would be about itself. */
async function lookBehind(door: Door | null, server: string): Promise<Entrance | null> {
  if (!door) return null
  const [versions, keys] = await Promise.all([door.ask({ path: VERSIONS_PATH }), door.ask({ path: KEYS_PATH })])
  const spelling = textMember(keys?.json, 'server_name') || null
  if (spelling !== null && spelling.toLowerCase() !== server) return null
  const hasClientApi = versions?.status === 200 && Array.isArray(member(versions.json, 'versions'))
  const evidence = await askForEvidence(door, versions?.json)
  return { door, hasClientApi, evidence, spelling, ownKeys: keysIn(keys?.json) }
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

  /** An endpoint for clients alone serves no version, so the name is taken from the federation address. */
  async #softwareAt({ evidence, ownKeys }: Entrance): Promise<string | null> {
    const outside = softwareNameIn(evidence.version) === '' ? await this.#federation : null
    const isSame = outside && ownKeys.every(({ key }) => outside.ownKeys.some((other) => other.key === key))
    const name = isSame && identifySoftware(outside.evidence)
    return identifySoftware(name ? { ...evidence, version: { server: { name } } } : evidence)
  }

  async #takes(request: OutboundRequest, entrance: Entrance | null): Promise<boolean> {
    return entrance !== null && maySend(request, await this.#softwareAt(entrance))
  }

  /** The notary's routes come with the keys. */
  #notary(): Promise<Entrance | null> {
    return this.#first(({ ownKeys }) => ownKeys.length > 0)
  }

  async #askNotary<Value>(ask: (door: Door) => Promise<Value | null>): Promise<Value | null> {
    const notary = await this.#notary()
    return notary && (await this.#takes('server-keys', notary)) ? ask(notary.door) : null
  }

  heldKeysOf(other: string): Promise<PublishedKey[] | null> {
    return this.#askNotary((door) => askWhichKeys(door, other))
  }

  async mayAskWhy(): Promise<boolean> {
    return this.#takes('device-keys', await this.#signedIn)
  }

  /** Asks about an alias on this server. With other capitals in the server's name, it would be a remote one. */
  async askForOwnAlias(alias: string): Promise<Said | null> {
    const entrance = await this.#first(({ hasClientApi }) => hasClientApi)
    if (!entrance) return null
    const isLocal = (entrance.spelling ?? (await this.#federation)?.spelling) === serverIn(alias)
    return isLocal || (await this.#takes('alias', entrance)) ? askForAlias(entrance.door, alias) : null
  }

  /** Asked only where the signed-in door serves no keys to compare with the public ones. Null otherwise. */
  async isKnownInPublic(userId: string): Promise<boolean | null> {
    const own = await this.#signedIn
    const outside = own?.ownKeys.length === 0 ? await this.#federation : null
    return own && outside?.ownKeys.length ? isKnownInPublic(own.door, outside.door, userId) : null
  }

  async testify(other: string): Promise<Testimony> {
    const entrance = await this.#first(({ hasClientApi }) => hasClientApi)
    const asked = entrance ?? (await this.#notary())
    const software = asked && (await this.#softwareAt(asked))
    const known = {
      clientApi: entrance?.door.url ?? null,
      software,
      isSynapse: software === 'Synapse',
      ownKeys: entrance?.ownKeys ?? [],
      heldKeys: null,
    }
    if (asked && !mayAskToReach(software)) return { ...known, ...NO_ANSWERS, keyFetch: null, withheld: 'all' }

    const errand = entrance ? askToReach(entrance.door, other) : Promise.resolve(NO_ANSWERS)
    const early = await within(HEAD_START_MS, errand, null)
    const needsKeys = !early || !isSettled(early)
    const fetching = needsKeys ? this.#askNotary((door) => askToFetchKeys(door, other)) : null
    const [answers, keyFetch] = await Promise.all([errand, fetching])
    const withheld = asked && needsKeys && !maySend('server-keys', software) ? 'server-keys' : null
    return { ...known, ...answers, keyFetch, withheld }
  }
}

function isSettled({ profile, alias }: Errand): boolean {
  const heard = hearingOf(alias ?? profile)
  return ['reached', 'denied', 'no-key', 'bad-signature', 'no-authorization'].includes(heard)
}
