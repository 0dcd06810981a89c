import { z } from 'zod'
import { pairResultOf } from '../../electron/features/between/result.ts'
import { checkResultOf } from '../../electron/features/check/result.ts'
import { roomResultOf } from '../../electron/features/room/result.ts'
import { pairJson, roomJson } from '../../shared/findings/json.ts'

const fields = (...names) => z.object(Object.fromEntries(names.map((name) => [name, z.json()])))
const Answer = fields('verdict', 'conclusive').extend({ findings: z.array(fields('code', 'severity', 'side')) })

const ReplayedPair = Answer.extend({
  directions: z.array(fields('from', 'to', 'status', 'breaksAt')),
  checks: z.array(fields('server', 'verdict', 'conclusive', 'capabilities')),
  standing: fields('homeserver', 'destination', 'rooms', 'roomsOwed').nullable(),
  handover: fields('to').nullable(),
  reasonFrom: z.json(),
})

const ReplayedRoom = Answer.extend({
  question: z.json(),
  servers: z.array(fields('server', 'members', 'standing', 'outcome', 'cause', 'isOwed', 'hasEvent', 'wasInRoom')),
  betterLink: z.json(),
  more: z.array(fields('needs')),
})

const FEATURES = {
  between: { judge: pairResultOf, toJson: pairJson, Result: ReplayedPair },
  room: { judge: roomResultOf, toJson: roomJson, Result: ReplayedRoom },
}

/** The documented JSON fields that a replay must reproduce. None is wording. */
export function resultOf(feature, report) {
  const { toJson, Result } = FEATURES[feature]
  return Result.parse(toJson(report))
}

export const replayCheck = (seen) =>
  checkResultOf({ ...seen, knownKeys: [] }, seen.steps[0]?.startedAt ?? seen.finishedAt)

/**
 * A copy of what `between` or `room` observed, with `change` applied to the check of each server. A file contains a check's
 * observations in place of its report, so that it has no finding in it, and the check's rules are replayed too.
 */
export function mapChecks(value, change) {
  if (Array.isArray(value)) return value.map((each) => mapChecks(each, change))
  if (value?.constructor !== Object) return value
  const entries = Object.entries(value)
  return Object.fromEntries(
    entries.map(([key, each]) => [key, key === 'check' ? change(each) : mapChecks(each, change)]),
  )
}

/** The result that today's rules give for a saved diagnosis of `between` or `room`. */
export function replay({ feature, seen, startedAt, finishedAt }) {
  return resultOf(feature, FEATURES[feature].judge(mapChecks(seen, replayCheck), startedAt, finishedAt))
}
