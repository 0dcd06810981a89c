import { resultOfRefusal, type Result } from '../../../../core/backoff/engine.ts'
import type { MatrixNetwork } from '../../../../core/probe/matrix-network.ts'
import { requestFrom } from '../../../../core/probe/request.ts'
import { authorization, type Signer } from '../../../../core/probe/signing.ts'
import type { Transaction } from '../../../../core/sender/ports.ts'

const FAILURE: Result = { kind: 'failure' }

/** Discovery, TLS and a signed `/send`. The events have IDs, rooms and senders, but no hashes or signatures of their own. */
export async function sendOverHttp(network: MatrixNetwork, signer: Signer, transaction: Transaction): Promise<Result> {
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
  const response = await requestFrom(network, destination, {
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
