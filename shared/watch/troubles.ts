import { formatCount, nameSome, plural, printable } from '../basics/text.ts'
import { roughlyWhen } from '../basics/time.ts'
import { isOneOf, type StoredCode } from '../findings/codes.ts'
import { UNKNOWN_SIDE, blameAdmin, type Finding } from '../findings/finding.ts'
import { findingOf, runRules, type Found, type Rule } from '../findings/rule.ts'
import { STALL_REMEDY } from '../homeserver/catch-up.ts'
import { reasonOf, type Reason, type Stuck, type WatchedHomeserver, type WayOut } from './homeserver.ts'

/** What an alert says besides a finding's message. */
interface Alerted {
  event: 'unreadable' | 'cut-off' | 'held-back' | 'stalled'
  /** Why the requests fail, or are held back. */
  cause: StoredCode | null
  detail: string
  destinations: string[]
}

/** What is wrong with a watched homeserver, in the one wording that alerts, the screen and the tray share. */
export type Trouble = Finding & Alerted

type WatchFacts = Pick<WatchedHomeserver, 'unreadable' | 'wayOut' | 'stuck'> & { homeserver: string; now: number }

function doubtAbout({ failed, answerHere }: WayOut): string {
  if (!answerHere) return 'This computer gets no answer from them either. If the two share a network, look there first.'
  return failed.length === 1 ? 'With no other server to compare, the fault may be at either end.' : ''
}

/** The destinations that are stuck for one reason, with the words for them. Null where there is none. */
function stuckFor(reason: Reason, stuck: readonly Stuck[]) {
  const all = stuck.filter((one) => reasonOf(one) === reason)
  const [first] = all
  if (!first) return null
  const servers = all.map(({ server }) => server)
  const rooms = plural(
    all.reduce((sum, { roomsOwed }) => sum + roomsOwed, 0),
    'room',
  )
  const words =
    all.length === 1
      ? { answer: 'answers', them: 'it', inAll: '' }
      : { answer: 'answer', them: 'them', inAll: ' in all' }
  return { all, first, servers, rooms, ...words }
}

/** The gravest first. Each gives one finding, however many destinations share it. */
const WATCH_RULES: Rule<WatchFacts, Found & Alerted>[] = [
  {
    code: 'watch.unreadable',
    find({ homeserver, unreadable }) {
      if (unreadable === null) return null
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: `The admin API of ${homeserver} cannot be read, so its deliveries are not being watched.`,
        evidence: [unreadable],
        event: 'unreadable',
        cause: null,
        detail: unreadable,
        destinations: [],
      }
    },
  },
  {
    code: 'watch.cut-off',
    find({ homeserver, wayOut }) {
      if (wayOut?.status !== 'broken') return null
      const { failed, reached, answerHere, cause, detail } = wayOut
      const extent =
        reached.length > 0 ? `gets through only to ${nameSome(reached)}` : 'gets through to no server that was tried'
      const contrast = answerHere ? `, which ${failed.length === 1 ? 'answers' : 'answer'} this computer` : ''
      return {
        severity: 'error',
        blame: answerHere && failed.length > 1 ? blameAdmin(homeserver, { isCertain: false }) : UNKNOWN_SIDE,
        message: `${homeserver} ${extent}. It fails at ${nameSome(failed)}${contrast}.`,
        evidence: [detail],
        next: { command: 'ask-reason', own: homeserver, other: failed[0] ?? '' },
        event: 'cut-off',
        cause,
        detail: `${detail} ${doubtAbout(wayOut)}`.trim(),
        destinations: failed,
      }
    },
  },
  {
    code: 'backoff.active',
    find({ homeserver, stuck, now }) {
      const held = stuckFor('held-back', stuck)
      if (!held) return null
      const { all, servers, rooms, answer, them, inAll } = held
      const lastAt = all.reduce((last, { nextAttemptAt }) => Math.max(last, nextAttemptAt ?? Infinity), 0)
      const which = all.length === 1 ? 'it' : 'the last of them'
      const byItself =
        lastAt === Infinity ? `never tries ${which} again` : `tries ${which} again ${roughlyWhen(lastAt, now)}`
      const withheld = all.find((one) => one.withheld)?.withheld
      const caveat = withheld ? ` Whether it reaches ${them} was not tested: ${withheld}.` : ''
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver, { isCertain: !withheld }),
        message: `${nameSome(servers)} ${answer}, but ${homeserver} is still backing off, and owes ${them} messages in ${rooms}${inAll}.`,
        evidence: [],
        next: { command: 'triage', homeserver },
        event: 'held-back',
        cause: 'backoff.active',
        detail: `A reset ends the wait. Left alone, the homeserver ${byItself}.${caveat}`,
        destinations: servers,
      }
    },
  },
  {
    code: 'outbound.not-reached',
    find({ homeserver, stuck }) {
      const unreached = stuckFor('beyond-reach', stuck)
      if (!unreached) return null
      const { first, servers, rooms, answer, them, inAll } = unreached
      const { cause = null, detail = '' } = first.obstacle ?? {}
      const reason = servers.length === 1 ? detail : `For ${first.server}: ${detail}`
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: `${nameSome(servers)} ${answer} this computer, but ${homeserver} does not get through, and owes ${them} messages in ${rooms}${inAll}.`,
        evidence: [reason],
        next: { command: 'ask-reason', own: homeserver, other: first.server },
        event: 'held-back',
        cause,
        detail: `${reason} A reset would not help.`,
        destinations: servers,
      }
    },
  },
  {
    code: 'watch.stalled',
    find({ homeserver, stuck }) {
      const stalled = stuckFor('stalled', stuck)
      if (!stalled) return null
      const { servers, rooms, answer, inAll } = stalled
      const seen = `${servers.length === 1 ? 'It' : 'They'} ${answer} and there is no backoff, yet nothing has been delivered for over a minute.`
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver, { isCertain: false }),
        message: `The catch-up from ${homeserver} to ${nameSome(servers)} has stalled, with ${rooms} owed${inAll}.`,
        evidence: [seen],
        next: { command: 'behind', homeserver },
        event: 'stalled',
        cause: null,
        detail: `${seen} Most likely ${STALL_REMEDY}`,
        destinations: servers,
      }
    },
  },
]

/** The gravest first. */
export function troublesOf({ server, unreadable, wayOut, stuck }: WatchedHomeserver, now: number): Trouble[] {
  const facts = { homeserver: printable(server), unreadable, wayOut, stuck, now }
  const troubles = Array.from(runRules(WATCH_RULES, facts), ({ rule, found }): Trouble => {
    const { event, cause, detail, destinations } = found
    return { ...findingOf(rule.code, found), event, cause, detail, destinations }
  })
  // What stops the whole homeserver hides what is known of single destinations.
  return isOneOf(troubles[0]?.code, 'watch.unreadable', 'watch.cut-off') ? troubles.slice(0, 1) : troubles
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
