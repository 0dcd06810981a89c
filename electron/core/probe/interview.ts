import type { Depth } from '../../../shared/check/depth.ts'
import { isLocal } from '../net/failure.ts'
import type { Reply } from '../net/http.ts'
import type { Route } from '../net/routes.ts'
import type { Session } from '../net/session.ts'
import { placeOf } from '../net/socket-failures.ts'
import { describeAnswer, isRateLimit, isTurnedAway } from './answers.ts'
import { Asker } from './asker.ts'
import { isMatrix, responseOf, softwareAt, takesTransactions } from './heard.ts'
import type { Inquiry } from './inquiry.ts'
import type { SeenEndpoint } from './observations.ts'
import { adoptOwnSpelling } from './own-key.ts'
import { ALL_QUESTIONS, QUESTIONS, type Question } from './questions.ts'
import { readServerKeys } from './server-keys.ts'
import type { Signer } from './signing.ts'

/** A person waits for a check, so it opens more connections. A sweep has thousands of servers to be polite to. */
const EXTRA_CONNECTIONS: Record<Depth, number> = { quick: 0, deep: 1, check: 11, thorough: 11 }

const inRound = (round: string | undefined) => ALL_QUESTIONS.filter((question) => QUESTIONS[question].round === round)
const [OPENING, MIDDLE] = [inRound('opening'), inRound(undefined)]
/** The allow-list test gets a second chance, since the middle round may have identified the software. */
const CLOSING: Question[] = ['stranger', ...inRound('closing')]
/** A quick probe spends one timeout on a server that says nothing, so it begins with the least request. */
const QUICK_OPENING: Question[] = ['version', ...OPENING]
const QUICK_CLOSING = CLOSING.filter((question) => QUESTIONS[question].depth === 'quick')

const isSilence = (answer: Reply) => answer.kind === 'no-response' && answer.problem === 'timeout'

/** Puts the table's questions to one connected endpoint, and fills in its `asked` and `keys`. */
export async function interview(inquiry: Inquiry, seen: SeenEndpoint, route: Route, session: Session): Promise<void> {
  const { depth, server } = inquiry
  const asker = new Asker(inquiry, seen, route)
  const extras: Promise<Session | null>[] = []

  async function askForKeys(): Promise<Reply> {
    const answer = await asker.askPatiently('keys', session)
    // A host may admit homeservers and nobody else. What counts is what Synapse gets.
    if (isTurnedAway(answer) && !seen.failure) {
      await asker.ask('keysAsSynapse', session)
      if (responseOf(seen.asked.keysAsSynapse)?.status === 200) {
        asker.agent = 'Synapse'
        seen.asked.keys = seen.asked.keysAsSynapse
      }
    }
    seen.keys = readServerKeys(responseOf(seen.asked.keys), server.name, { nameOnly: depth === 'quick' })
    if (isSilence(answer) && !isMatrix(seen)) asker.timeoutMs = inquiry.patienceMs
    if (seen.keys && !seen.failure)
      extras.push(...Array.from({ length: EXTRA_CONNECTIONS[depth] }, () => asker.openSession()))
    return answer
  }

  function ask(question: Question): Promise<Reply> {
    if (question === 'keys') return askForKeys()
    const asking = () => asker.askPatiently(question, session)
    const { signer } = inquiry.network
    return signer && question.startsWith('signed') ? inquiry.inTurn(() => askSigned(inquiry, signer, asking)) : asking()
  }

  try {
    for (const question of depth === 'quick' ? QUICK_OPENING : OPENING) {
      if (asker.due(question).length === 0) continue
      const name = question === 'keys' || question === 'version' ? question : 'send'
      const end = inquiry.begin(name, placeOf(route))
      const answer = await ask(question)
      const gist = gistOf(question, seen)
      if (gist === null) end(name === 'version' ? 'absent' : 'failed', describeAnswer(answer))
      else end('ok', gist)

      // This computer could not connect again, which says nothing about the server.
      if (answer.kind === 'failed' && isLocal(answer.cause)) seen.failure = answer
      const isDecisive = name === 'send' || (name === 'version' && depth === 'quick')
      if (isLocal(seen.failure?.cause ?? null) || (isDecisive && isSilence(answer))) asker.isHalted = true
      if (name === 'send' && answer.kind === 'response' && answer.status >= 502 && !isMatrix(seen))
        asker.isHalted = true
    }

    const middle = asker.due(...MIDDLE)
    const end = middle.includes('escapedLetter') ? inquiry.begin('proxy', placeOf(route)) : null
    if (middle.length > 0) await askSideBySide(asker, middle, session, extras)
    for (const question of depth === 'quick' ? QUICK_CLOSING : CLOSING)
      if (asker.due(question).length > 0) await ask(question)
    end?.('ok', '')
  } finally {
    for (const extra of extras) void extra.then((opened) => opened?.close())
  }
}

/** Most names have no capitals, so one in lower case is held against its own keys only once it has been refused. */
async function askSigned(inquiry: Inquiry, signer: Signer, ask: () => Promise<Reply>): Promise<Reply> {
  const respell = () => inquiry.limit(adoptOwnSpelling(inquiry.network, signer), null)
  if (/[A-Z]/.test(signer.origin)) await respell()
  const { origin } = signer
  const answer = await ask()
  if (answer.kind === 'response' && answer.status === 401) await respell()
  return signer.origin === origin ? answer : ask()
}

/** What the answer to an opening question said, where it is the expected one. */
function gistOf(question: Question, seen: SeenEndpoint): string | null {
  const software = question === 'version' && softwareAt(seen)
  if (question === 'version') return software ? `${software.name} ${software.version}` : null
  if (question === 'keys') return seen.keys && (seen.keys.keys.map(({ id }) => id).join(', ') || seen.keys.serverName)
  if (question === 'send') return takesTransactions(seen) ? 'Answers as a homeserver' : null
  return responseOf(seen.asked.signedSend)?.status === 200 ? 'Accepts our signed transaction' : null
}

/** Shares questions among the connections as they come up. If the burst trips a limit, the rest go one at a time. */
async function askSideBySide(
  asker: Asker,
  questions: Question[],
  main: Session,
  extras: Promise<Session | null>[],
): Promise<void> {
  const queue = questions.filter((question) => !QUESTIONS[question].isAlone)
  const again: Question[] = []
  const next = () => (again.length === 0 && asker.due(...queue.slice(0, 1)).length > 0 ? queue.shift() : undefined)

  async function ask(question: Question, session: Session): Promise<void> {
    const answer = await asker.ask(question, session)
    const isCutOff = answer.kind !== 'response' && !isSilence(answer)
    if (extras.length > 0 && (isCutOff || isRateLimit(answer))) again.push(question)
  }
  async function work(session: Session): Promise<void> {
    for (let question = next(); question; question = next()) await ask(question, session)
  }

  const running = questions.filter((question) => QUESTIONS[question].isAlone).map((question) => ask(question, main))
  const state = { isSharing: true }
  for (const extra of extras) void extra.then((session) => session && state.isSharing && running.push(work(session)))
  await work(main)
  state.isSharing = false
  await Promise.all(running)

  for (const extra of extras) void extra.then((session) => session?.close())
  if (again.length > 0 && !(await asker.pause())) return
  for (const question of [...again, ...queue]) {
    if (again.includes(question) ? !asker.isHalted : asker.due(question).length > 0)
      await asker.askPatiently(question, main)
  }
}
