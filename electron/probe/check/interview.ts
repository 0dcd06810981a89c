import { setTimeout as sleep } from 'node:timers/promises'
import { expiresSoon } from '../../../shared/check/expires-soon.ts'
import { statedWait } from '../../backoff/stated-wait.ts'
import { failure, isLocal } from '../../net/failure.ts'
import type { Response } from '../../net/http.ts'
import { haltingFailure, sendFailure, softwareOf } from '../responses.ts'
import type { Route } from '../../net/routes.ts'
import type { Session } from '../../net/session.ts'
import { placeOf } from '../../net/socket-failures.ts'
import { OUT_OF_TIME, type Branch } from './branch.ts'
import { sendHeadersOnly } from './headers-only.ts'
import {
  describeAnswer,
  hasDressedRefusal,
  isBareUnauthorized,
  responseOf,
  type Question,
  type SeenEndpoint,
} from './observations.ts'
import { wordingOf } from './questions.ts'
import { readServerKeys, spellingOf } from './server-keys.ts'

const KEYLESS_PROXY_QUESTIONS = [
  'escapedLetter',
  'join',
  'plainEvent',
  'escapedSlash',
  'escapedHash',
  'malformedAuthorization',
] as const
const ON_OWN_CONNECTION: readonly Question[] = ['largeBody', 'ownErrorPage', 'otherHost']
const BURST_PAUSE_MS = 1000
const LATE = { kind: 'no-response', problem: 'timeout', detail: `did not answer ${OUT_OF_TIME}` } as const

/** Puts the questions to one connected endpoint, and fills in its `asked` and `keys`. */
export async function interview(
  branch: Branch,
  server: string,
  seen: SeenEndpoint,
  route: Route,
  session: Session,
): Promise<void> {
  const { network } = branch
  const { asked } = seen
  const state = { isHalted: false }
  const bare = { tlsName: seen.tlsName, ...(seen.failure && { onRefusedCertificate: () => undefined }) }

  async function ask(question: Question): Promise<Response | null> {
    if (state.isHalted) return null
    const startedAt = network.now()
    const destination = spellingOf(server, responseOf(asked.keys))
    const request = { ...wordingOf(question, destination, network.signer, startedAt), host: seen.host }
    const isBare = ON_OWN_CONNECTION.includes(question)
    const sent = isBare
      ? sendHeadersOnly(network, route, bare, { ...request, timeoutMs: branch.patienceMs })
      : session.request({ ...request, timeoutMs: network.timeoutMs })
    const answer = await branch.limit(sent, LATE)
    asked[question] = { request: `${request.method} ${request.path}`, answer, startedAt, finishedAt: network.now() }

    // This computer could not connect again, which says nothing about the server.
    if (!isBare && answer.kind === 'failed' && isLocal(answer.cause)) {
      seen.failure = failure(answer.cause, answer.detail)
      state.isHalted = true
    }
    // Some admins hide the version, by whatever means. Only a request to slow down counts there.
    const halting = answer.kind === 'response' ? haltingFailure(answer, network.now()) : null
    const isSilent = answer.kind === 'no-response' && answer.problem === 'timeout'
    if (halting?.cause === 'http.rate-limited' || (!isBare && question !== 'version' && (halting || isSilent)))
      state.isHalted = true
    return responseOf(asked[question])
  }

  /** Asks as a step of its own. `read` gives the step's detail where the answer is a good one. */
  async function step(
    name: 'keys' | 'version' | 'send',
    question: Question,
    read: (response: Response) => string | null | Promise<string | null>,
  ) {
    if (state.isHalted) return false
    const end = branch.begin(name, placeOf(route))
    let response = await ask(question)
    if (name !== 'version' && !network.isClosed && response && mayBeOurOwnBurst(response, network.now())) {
      await sleep(BURST_PAUSE_MS)
      state.isHalted = false
      response = await ask(question)
    }
    const good = response && (await read(response))
    end(good ? 'ok' : name === 'version' ? 'absent' : 'failed', good ?? describeAnswer(asked[question]?.answer ?? LATE))
    return good !== null
  }

  async function askWhichProxy(): Promise<void> {
    const page = await ask('ownErrorPage')
    // Every server written in Go words this page alike. Traefik shows itself by having no router for another host.
    if (page?.body.toString().startsWith('400 Bad Request')) await ask('otherHost')
  }

  const hasKeys = await step('keys', 'keys', (response) => {
    seen.keys = readServerKeys(response, server)
    return seen.keys && (seen.keys.keys.map((key) => key.id).join(', ') || 'No key')
  })
  const askVersion = () =>
    step('version', 'version', (response) => {
      const software = softwareOf(response)
      return software && `${software.name} ${software.version}`
    })
  // Behind a refused certificate, only what is public anyway is asked for.
  if (seen.failure) {
    if (seen.failure.cause === 'tls.handshake') return
    await askVersion()
    await askWhichProxy()
    return
  }

  // What the verdict rests on goes first, so that a slow server does not run out of time over the rest.
  const isMatrix = hasKeys || (await askVersion())
  const takesTransactions = await step('send', 'send', async (response) => {
    if (isMatrix && isBareUnauthorized(response)) await ask('malformedAuthorization')
    const isHomeserver = hasDressedRefusal(asked) || !sendFailure(response, { isSigned: false, isMatrix })
    return isHomeserver ? 'Answers as a homeserver' : null
  })
  const hasVersion = hasKeys ? await askVersion() : isMatrix
  if (!takesTransactions && !hasVersion) await ask('clientVersions')

  if (isMatrix && !state.isHalted) {
    const end = branch.begin('proxy', placeOf(route))
    const large = takesTransactions && ask('largeBody')
    for (const question of KEYLESS_PROXY_QUESTIONS) if (!asked[question]) await ask(question)
    await large
    end('ok', '')
  }
  if (network.signer && takesTransactions) {
    await branch.inTurn(async () => {
      if (await step('send', 'signedSend', ({ status }) => (status === 200 ? 'Accepts our signed transaction' : null)))
        await ask('signedEscapes')
    })
  }
  const leaf = seen.tls?.chain[0]
  if (!takesTransactions || looksMeddledWith(asked) || (leaf && expiresSoon(leaf, network.now()))) await askWhichProxy()
  // HAProxy and Caddy pass this on, so that an Apache behind them shows itself by refusing it.
  if (responseOf(asked.escapedLetter)?.status === 200) await ask('innerErrorPage')
}

/** A tight rate limit trips on the check's own requests. It states no wait, and nginx's answers 503 by default. */
function mayBeOurOwnBurst(response: Response, now: number): boolean {
  const { status, headers } = response
  return (status === 429 || (status === 503 && /nginx/i.test(headers.server ?? ''))) && !statedWait(response, now)
}

/**
 * Apache and HAProxy pass the homeserver's `Server` header on, and show themselves only in an error page of their
 * own. A malformed request brings one out, but is sent only where there is a fault to put a name to.
 */
function looksMeddledWith(asked: SeenEndpoint['asked']): boolean {
  const status = (question: Question) => responseOf(asked[question])?.status
  return (
    status('escapedLetter') === 200 ||
    status('escapedSlash') !== status('plainEvent') ||
    status('malformedAuthorization') === 401 ||
    status('signedEscapes') === 401 ||
    status('largeBody') === 413
  )
}
