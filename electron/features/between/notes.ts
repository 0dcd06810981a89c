import { listOf, plural } from '../../../shared/basics/text.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import { whyWithheld } from '../../core/probe/software.ts'
import type { Legs } from './diagnose.ts'
import type { Leg } from './legs.ts'
import { isUntested } from './withheld.ts'

function notesOnRecords({ from, to, outcome }: Leg): (string | false)[] {
  if (!from.records) return []
  const { before, after, roomsOwed, unsent, reason, addressRow } = from.records
  const [hadBackoff, hasBackoff] = [before, after].map((row) => row !== null && isFailing(row))
  const isCleared = hadBackoff === true && hasBackoff === false
  return [
    unsent === 'unreadable' && `The rooms of ${from.name} could not be read, so its federation sender was not tested.`,
    outcome === 'reached' &&
      roomsOwed > 0 &&
      !hadBackoff &&
      `${from.name} owes ${to.name} ${plural(roomsOwed, 'room')} with no backoff in the way. After a reset, a federation sender worker gets to it within a minute, plus 5 seconds for each other destination that is owed some. If it lasts longer, its catch-up has stalled.`,
    reason?.wasReset
      ? `The backoff of ${from.name} for ${to.name} was reset, so that it would try and give its reason.`
      : isCleared && outcome !== 'reached' && `This test has cleared the backoff of ${from.name} for ${to.name}.`,
    addressRow !== null &&
      `This test left the row ${addressRow} among the destinations of ${from.name}. It is an address of ${to.name}. Synapse never deletes a row, but sends no message to this one, and Fedlens does not count it.`,
    ...(reason?.leftBehind ?? []).map(
      (destination) =>
        `${from.name} may be backing off from ${destination} because of this test. Reset that destination.`,
    ),
  ]
}

function notesOnWithheld({ from, to, outcome }: Leg): (string | false)[] {
  const { withheld, software } = from.testimony
  const why = whyWithheld(software)
  return [
    isUntested(from) && `${from.name} was not asked to contact ${to.name}, or to give a reason: ${why}.`,
    withheld === 'server-keys' &&
      outcome !== 'reached' &&
      `Whether ${from.name} can fetch the keys of ${to.name} was not tested: ${why}.`,
  ]
}

/** What was not tested, and what the test changed. */
export function notesOnPair(legs: Legs): string[] {
  const unseen = legs.filter(({ from, outcome }) => outcome === 'reached' && !from.records).map(({ from }) => from.name)
  return [
    ...legs.flatMap(notesOnWithheld),
    ...legs.flatMap(notesOnRecords),
    unseen.length > 0 &&
      `A backoff, or a federation sender that is not running, shows only to an admin. That was not tested for ${listOf(unseen)}.`,
  ].filter((note) => note !== false)
}
