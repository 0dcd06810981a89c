import type { Attempt, Software } from '../../shared/history/attempt.ts'
import { parseServerName } from '../../shared/basics/server-name.ts'
import { resultOfRefusal, type Result } from '../backoff/engine.ts'
import { weaveBackoffMs } from '../backoff/stated-wait.ts'
import type { Validity } from '../net/connect.ts'
import { failure, isLocal, type Failure } from '../net/failure.ts'
import type { Response } from '../net/http.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { isKeyPublished } from './own-key.ts'
import { reach, type Reached } from './reach.ts'
import { haltingFailure, sendFailure, silenceFailure, softwareOf, summaryOf } from './responses.ts'
import { Trace, type StepListener } from './trace.ts'
import { noOpTransaction } from './transaction.ts'

/** What one pass over a server saw. */
export interface Observation {
  attempt: Omit<Attempt, 'retry'>
  /** For the backoff engine. Null where the trouble was this computer's, which never grows a schedule. */
  result: Result | null
  /** The certificate's, where it was accepted. */
  validity: Validity | null
}

interface Exchange {
  fault: Failure | null
  /** In order. The last is the one that the fault is about, if `isRefusal`. */
  responses: Response[]
  isRefusal: boolean
  software: Software | null
}

/** Does what a joining server does, and no more: discovery, then `version` and a no-op `/send` on one connection. */
export async function probe(network: MatrixNetwork, server: string, onStep?: StepListener): Promise<Observation> {
  const startedAt = network.now()
  const trace = new Trace(network.now, onStep)
  const name = parseServerName(server)
  const reached = name
    ? await reach(network, name, trace)
    : { ...failure('name.invalid', 'This is not a server name.'), endpoint: null }

  const exchange =
    reached.kind === 'reached'
      ? await converse(network, server, reached, trace)
      : unreachedExchange(reached, network.now())
  const { fault, software } = exchange
  // People fix their delegation and try again, so a cached answer serves only while it works.
  if (fault && name) network.wellKnownCache.forget(name.host)

  const finishedAt = network.now()
  const result = resultOf(exchange, finishedAt)
  const outcome = !fault
    ? 'reachable'
    : !result
      ? 'not-tried'
      : fault.cause === 'http.rate-limited'
        ? 'throttled'
        : 'unreachable'
  const detail = fault?.detail ?? (network.signer ? 'Accepts our signed transaction.' : 'Answers as a homeserver.')
  return {
    attempt: {
      server,
      startedAt,
      finishedAt,
      outcome,
      cause: fault?.cause ?? null,
      detail,
      endpoint: reached.endpoint,
      software,
      steps: trace.steps,
    },
    result,
    validity: reached.kind === 'reached' ? reached.validity : null,
  }
}

function unreachedExchange(unreached: Failure & { response?: Response }, now: number): Exchange {
  const { response } = unreached
  const fault = (response && haltingFailure(response, now)) ?? unreached
  return { fault, responses: response ? [response] : [], isRefusal: response !== undefined, software: null }
}

async function converse(
  network: MatrixNetwork,
  server: string,
  { session, endpoint }: Reached,
  trace: Trace,
): Promise<Exchange> {
  const exchange: Exchange = { fault: null, responses: [], isRefusal: false, software: null }
  const common = { host: endpoint.host, timeoutMs: network.timeoutMs }

  /** The response, unless it or its absence ends the attempt. */
  function judge(answer: Awaited<ReturnType<typeof session.request>>): Response | null {
    exchange.isRefusal = answer.kind === 'response'
    if (answer.kind !== 'response') {
      exchange.fault = answer.kind === 'failed' ? answer : silenceFailure(answer)
      return null
    }
    exchange.responses.push(answer)
    exchange.fault = haltingFailure(answer, network.now())
    return exchange.fault ? null : answer
  }

  try {
    const endVersion = trace.begin('version')
    const version = judge(await session.request({ method: 'GET', path: '/_matrix/federation/v1/version', ...common }))
    if (!version) {
      endVersion('failed', exchange.fault?.detail ?? '')
      return exchange
    }
    // Some admins hide the version. It is /send that decides.
    const software = (exchange.software = softwareOf(version))
    endVersion(software ? 'ok' : 'absent', software ? `${software.name} ${software.version}` : summaryOf(version))

    const endSend = trace.begin('send')
    const sent = judge(await session.request({ ...noOpTransaction(server, network.signer, network.now()), ...common }))
    if (sent) exchange.fault = sendFailure(sent, { isSigned: network.signer !== null, isMatrix: software !== null })
    endSend(exchange.fault ? 'failed' : 'ok', exchange.fault?.detail ?? (sent ? summaryOf(sent) : ''))
  } finally {
    session.close()
  }
  return { ...exchange, fault: await blameWrongKey(network, exchange.fault) }
}

/** Synapse says that it cannot find our key both when it cannot reach us and when we do not publish that key. */
async function blameWrongKey(network: MatrixNetwork, fault: Failure | null): Promise<Failure | null> {
  const { signer } = network
  if (!signer || fault?.cause !== 'send.cannot-fetch-our-keys' || (await isKeyPublished(network, signer)) !== false)
    return fault
  return failure(
    'send.rejected-signature',
    `${signer.origin} does not publish the key ${signer.key.id} that we signed with. ${fault.detail}`,
  )
}

function resultOf({ fault, responses, isRefusal }: Exchange, now: number): Result | null {
  if (fault && isLocal(fault.cause)) return null
  const floorMs = Math.max(0, ...responses.map((response) => weaveBackoffMs(response.headers)))
  if (!fault) return { kind: 'success', floorMs }
  const refusal = isRefusal ? responses.at(-1) : undefined
  return { ...(refusal ? resultOfRefusal(refusal, now) : { kind: 'failure' }), floorMs }
}
