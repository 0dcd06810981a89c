import { createHash } from 'node:crypto'
import { DAY_MS } from '../../../../../shared/basics/time.ts'
import { resultOfRefusal, type BackoffResult } from '../../../../core/backoff/schedule.ts'
import type { MatrixNetwork } from '../../../../core/probe/matrix-network.ts'
import { sendFederationRequest } from '../../../../core/probe/send-federation-request.ts'
import { KEYS_PATH } from '../../../../core/probe/server-keys.ts'
import { authorization, parseSigningKey, signatureOf, type Signer } from '../../../../core/probe/signing.ts'
import type { OutboundTransaction } from '../../../../core/sender/ports.ts'
import type { Lab } from '../lab.ts'
import { codeOfFault, json, type LabFault, type LabServer } from '../server.ts'
import type { DemoPeer } from './community.ts'

/** The faults that a small transaction gets past. */
const HARMLESS = new Set<LabFault>(['tls.expiring-soon', 'connect.partial', 'proxy.body-limit', 'proxy.rewrites-path'])

/** A homeserver's key, and its file in Synapse's format. It is the same on every run, or each would look like a reinstall. */
export function keyOf(lab: Lab, origin: string): { signer: Signer; signingKeyFile: string } {
  const keyLine = `ed25519 a_demo ${createHash('sha256').update(origin).digest('base64').replace(/=+$/, '')}\n`
  const signingKeyFile = lab.write(`${origin}.signing.key`, keyLine)
  return { signer: { origin, key: parseSigningKey({ name: signingKeyFile, text: keyLine }) }, signingKeyFile }
}

export function keyDocumentOf({ origin, key }: Signer): object {
  const document = {
    server_name: origin,
    valid_until_ts: Date.now() + DAY_MS,
    verify_keys: { [key.id]: { key: key.publicKey } },
    old_verify_keys: {},
  }
  return { ...document, signatures: { [origin]: { [key.id]: signatureOf(document, key) } } }
}

/** Adds the homeserver to the lab, where it publishes its key. */
export function joinLab(lab: Lab, signer: Signer): void {
  lab.set({
    name: signer.origin,
    discovery: 'well-known-explicit-port',
    intercept: ({ path }) => (path === KEYS_PATH ? json(200, keyDocumentOf(signer)) : undefined),
  })
}

/** Lab servers as peers, the faultless ones first. */
export function peersOf(servers: readonly LabServer[]): DemoPeer[] {
  return servers
    .toSorted((a, b) => Number(a.fault !== undefined) - Number(b.fault !== undefined))
    .map(({ name, fault }) => {
      if (fault === undefined || HARMLESS.has(fault)) return { name, state: 'answers' }
      return { name, state: codeOfFault(fault) === 'http.rate-limited' ? 'throttles' : 'fails' }
    })
}

const FAILURE: BackoffResult = { kind: 'failure' }

/** Discovery, TLS and a signed `/send`. The events have IDs, rooms and senders, but no hashes or signatures of their own. */
export async function sendOverHttp(
  network: MatrixNetwork,
  signer: Signer,
  transaction: OutboundTransaction,
): Promise<BackoffResult> {
  const { id, destination, pdus, edus } = transaction
  const uri = `/_matrix/federation/v1/send/${id}`
  const content = {
    origin: signer.origin,
    origin_server_ts: Math.round(network.now()),
    pdus: pdus.map(({ eventId, roomId, origin }) => ({
      event_id: eventId,
      room_id: roomId,
      sender: `@user1:${origin}`,
      type: 'm.room.message',
      content: { msgtype: 'm.text', body: 'A demo message' },
    })),
    edus: edus.map((edu) => ({ edu_type: edu.type, content: edu.content })),
  }
  const response = await sendFederationRequest(network, destination, {
    method: 'PUT',
    path: uri,
    headers: { authorization: authorization(signer, { method: 'PUT', uri, destination, content }) },
    body: JSON.stringify(content),
  })
  if (!response) return FAILURE
  // Synapse backs off on every error from /send, and takes a 200 that is not JSON for one.
  const isAccepted = response.status === 200 && response.json !== undefined
  return isAccepted ? { kind: 'success' } : resultOfRefusal(response, network.now())
}
