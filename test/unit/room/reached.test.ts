import { expect, it } from 'vitest'
import { roomResultOf } from '../../../electron/features/room/result.ts'
import { roomJson } from '../../../shared/findings/json.ts'
import { load } from '../../replay/files.ts'
import { mapChecks, replayCheck } from '../../replay/replay.ts'

function resultIn(file) {
  const [{ seen, startedAt, finishedAt }] = load('room', file)
  return roomResultOf(mapChecks(seen, replayCheck), startedAt, finishedAt)
}

it.each([
  ['finds-that-an-open-room-can-be-joined-and-without-the-key-cannot-tell.json', [true]],
  ['blames-the-user-s-own-homeserver-where-only-that-cannot-get-out.json', [false]],
  ['goes-past-servers-that-fail-and-no-further-than-it-needs-to.json', [true, null]],
])('says which servers the homeserver itself reached in %s', (file, expected) => {
  const result = resultIn(file)
  expect(result.servers.map(({ isReached }) => isReached)).toEqual(expected)
  expect(roomJson(result).servers[0]).not.toHaveProperty('isReached')
})
