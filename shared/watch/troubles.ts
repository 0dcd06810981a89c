import { formatCount, nameSome, plural, printable } from '../basics/text.ts'
import { roughlyWhen } from '../basics/time.ts'
import { STALL_REMEDY } from '../homeservers/catch-up.ts'
import { reasonOf, type Reason, type Stuck, type WatchedHomeserver, type WayOut } from './homeserver.ts'

/** What is wrong with a watched homeserver, in the one wording that alerts, the screen and the tray share. */
export interface Trouble {
  event: 'unreadable' | 'cut-off' | 'held-back' | 'stalled'
  message: string
  cause: string | null
  detail: string
  destinations: string[]
  /** What settles it: a reset, a test between the two, or a look at the homeserver. */
  next: 'triage' | 'between' | 'behind' | null
}

export function unreadable(homeserver: string, detail: string): Trouble {
  const message = `The admin API of ${homeserver} cannot be read, so its deliveries are not being watched.`
  return { event: 'unreadable', message, cause: null, detail, destinations: [], next: null }
}

function doubtAbout({ failed, answerHere }: WayOut): string {
  if (!answerHere) return 'This computer gets no answer from them either. If the two share a network, look there first.'
  return failed.length === 1 ? 'With no other server to compare, the fault may be at either end.' : ''
}

export function cutOff(homeserver: string, wayOut: WayOut): Trouble {
  const { failed, reached, answerHere, cause, detail } = wayOut
  const extent =
    reached.length > 0 ? `gets through only to ${nameSome(reached)}` : 'gets through to no server that was tried'
  const contrast = answerHere ? `, which ${failed.length === 1 ? 'answers' : 'answer'} this computer` : ''
  return {
    event: 'cut-off',
    message: `${homeserver} ${extent}. It fails at ${nameSome(failed)}${contrast}.`,
    cause,
    detail: `${detail} ${doubtAbout(wayOut)}`.trim(),
    destinations: failed,
    next: 'between',
  }
}

type Some = [Stuck, ...Stuck[]]

const namesOf = (some: Some) => some.map(({ server }) => server)
const roomsOf = (some: Some) =>
  plural(
    some.reduce((sum, { roomsOwed }) => sum + roomsOwed, 0),
    'room',
  )
const pronouns = (some: Some) =>
  some.length === 1
    ? { answer: 'answers', them: 'it', inAll: '' }
    : { answer: 'answer', them: 'them', inAll: ' in all' }

function heldBack(homeserver: string, some: Some, now: number): Trouble {
  const { answer, them, inAll } = pronouns(some)
  const lastAt = some.reduce((last, { nextAttemptAt }) => Math.max(last, nextAttemptAt ?? Infinity), 0)
  const which = some.length === 1 ? 'it' : 'the last of them'
  const byItself =
    lastAt === Infinity ? `never tries ${which} again` : `tries ${which} again ${roughlyWhen(lastAt, now)}`
  const withheld = some.find((one) => one.withheld)?.withheld
  const caveat = withheld ? ` Whether it reaches ${them} was not tested: ${withheld}.` : ''
  return {
    event: 'held-back',
    message: `${nameSome(namesOf(some))} ${answer}, but ${homeserver} is still backing off, and owes ${them} messages in ${roomsOf(some)}${inAll}.`,
    cause: 'backoff.active',
    detail: `A reset ends the wait. Left alone, the homeserver ${byItself}.${caveat}`,
    destinations: namesOf(some),
    next: 'triage',
  }
}

function beyondReach(homeserver: string, some: Some): Trouble {
  const { answer, them, inAll } = pronouns(some)
  const [{ server, obstacle }] = some
  const reason = some.length === 1 ? obstacle?.detail : `For ${server}: ${obstacle?.detail}`
  return {
    event: 'held-back',
    message: `${nameSome(namesOf(some))} ${answer} this computer, but ${homeserver} does not get through, and owes ${them} messages in ${roomsOf(some)}${inAll}.`,
    cause: obstacle?.cause ?? null,
    detail: `${reason} A reset would not help.`,
    destinations: namesOf(some),
    next: 'between',
  }
}

function stalled(homeserver: string, some: Some): Trouble {
  const { answer, inAll } = pronouns(some)
  return {
    event: 'stalled',
    message: `The catch-up from ${homeserver} to ${nameSome(namesOf(some))} has stalled, with ${roomsOf(some)} owed${inAll}.`,
    cause: null,
    detail: `${some.length === 1 ? 'It' : 'They'} ${answer} and there is no backoff, yet nothing has been delivered for over a minute. Most likely ${STALL_REMEDY}`,
    destinations: namesOf(some),
    next: 'behind',
  }
}

const WORDINGS: Record<Reason, typeof heldBack> = { 'held-back': heldBack, 'beyond-reach': beyondReach, stalled }

/** One trouble for each reason, however many destinations share it. */
export function troublesOfStuck(homeserver: string, stuck: readonly Stuck[], now: number): Trouble[] {
  return Object.entries(WORDINGS).flatMap(([reason, describe]) => {
    const [first, ...others] = stuck.filter((one) => reasonOf(one) === reason)
    return first ? [describe(homeserver, [first, ...others], now)] : []
  })
}

/** The gravest first. */
export function troublesOf({ server, wayOut, stuck, ...rest }: WatchedHomeserver, now: number): Trouble[] {
  const name = printable(server)
  if (rest.unreadable !== null) return [unreadable(name, rest.unreadable)]
  return wayOut?.status === 'broken' ? [cutOff(name, wayOut)] : troublesOfStuck(name, stuck, now)
}

/** What was tested of a homeserver that shows no trouble, and what was not. */
export function describeCalm({ server, wayOut, totals }: WatchedHomeserver): string {
  const name = printable(server)
  const withheld = wayOut?.status === 'unknown' && wayOut.detail
  const way =
    wayOut?.status === 'ok'
      ? `${name} reaches ${nameSome(wayOut.reached)}.`
      : `Whether ${name} reaches other servers ${withheld ? `was not tested: ${withheld}` : 'could not be told'}.`
  const untried = totals?.untried ? `, with ${formatCount(totals.untried)} still to be looked at` : ''
  return `${way} No destination that answers was found held back${withheld ? '' : ' or stalled'}${untried}.`
}
