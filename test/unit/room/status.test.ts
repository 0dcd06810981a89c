import { expect, it } from 'vitest'
import { roomResultOf } from '../../../electron/features/room/result.ts'
import { roomJson } from '../../../shared/findings/json.ts'
import { roomToReport } from '../../../shared/room/report.ts'
import { primaryStepOf, roomBadgeOf } from '../../../shared/room/status.ts'
import { load } from '../../replay/files.ts'
import { mapChecks, replayCheck } from '../../replay/replay.ts'

const OPEN = 'finds-that-an-open-room-can-be-joined-and-without-the-key-cannot-tell'
const NO_OUTBOUND = 'blames-the-user-s-own-homeserver-where-only-that-cannot-get-out'
const FAILING_FIRST = 'goes-past-servers-that-fail-and-no-further-than-it-needs-to'
const HEALTHY = 'finds-nothing-wrong-with-a-healthy-room-and-says-what-more-would-show'

/** One of the diagnoses that a test of real Synapses saved. `change` gives other observations. */
function diagnosisIn(file, index = 0, change = () => ({})) {
  const { seen, startedAt, finishedAt } = load('room', `${file}.json`)[index]
  const result = roomResultOf({ ...mapChecks(seen, replayCheck), ...change(seen) }, startedAt, finishedAt)
  return { result, asked: seen.reference }
}

function stepOf({ result, asked }) {
  const step = primaryStepOf(result, roomToReport(result, asked), asked, () => true)
  return step?.with ?? step?.command ?? step
}

it.each([
  [OPEN, [true]],
  [NO_OUTBOUND, [false]],
  [FAILING_FIRST, [true, null]],
])('says which servers the homeserver itself reached: %s', (file, expected) => {
  const { result } = diagnosisIn(file)
  expect(result.servers.map(({ isReached }) => isReached)).toEqual(expected)
  expect(roomJson(result).servers[0]).not.toHaveProperty('isReached')
})

it.each([
  ['an open room, without the key', OPEN, 0, 'unknown', 'key'],
  ['an open room, with the key', OPEN, 1, 'ok', null],
  ['a join that cannot get out', NO_OUTBOUND, 0, 'failing', 'between'],
  ['a link through a dead server', FAILING_FIRST, 1, 'ok', 'better-link'],
  ['an invite that is needed for certain', 'names-a-room-with-invites-only', 0, 'failing', null],
  ['an invite that may be needed', 'names-a-room-with-invites-only', 1, 'failing', 'key'],
  ['an alias with capitals', 'offers-an-alias-without-its-capitals', 0, 'failing', 'room'],
  ['a healthy room, for an admin', HEALTHY, 0, 'ok', 'between'],
  ['a healthy room, for a user', HEALTHY, 1, 'unknown', 'admin'],
])('gives a badge and a primary step to %s', (_what, file, index, state, step) => {
  const diagnosis = diagnosisIn(file, index)
  expect([roomBadgeOf(diagnosis.result).state, stepOf(diagnosis)]).toEqual([state, step])
})

const otherIn = ({ members, homeserver }) => [...members.keys()].find((server) => server !== homeserver)

it.each([
  ['federation.not-sending', (seen) => ({ unsent: { roomId: seen.roomId, ageMs: 90_000, server: otherIn(seen) } })],
  ['room.behind', (seen) => ({ undelivered: new Map([[otherIn(seen), true]]) })],
])('tests both directions after %s, although every server answers', (code, change) => {
  const diagnosis = diagnosisIn(HEALTHY, 0, change)
  expect([diagnosis.result.findings[0].code, stepOf(diagnosis)]).toEqual([code, 'between'])
})
