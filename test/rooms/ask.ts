import { expect } from 'vitest'
import { Context } from '../../electron/core/app/context.ts'
import { readKeyFile } from '../../electron/core/probe/matrix-network.ts'
import { runRoomTest } from '../../electron/features/room/room.ts'
import { roomJson } from '../../shared/findings/json.ts'
import { readRoom } from '../../shared/room/reference.ts'
import { RoomResult } from '../../shared/room/result.ts'
import { accountAt } from '../pairs/ask.ts'
import { record } from '../replay/record.ts'
import { emptyDataDir } from '../support/data-dir.ts'

/** Diagnoses a room with a database of its own. */
export async function resultAt(url, token, settings, text, { event, keyFile, ...options } = {}) {
  const context = new Context({ dataDir: emptyDataDir(), flags: settings })
  try {
    const account = await accountAt(context, url, token)
    const { seen, result } = await runRoomTest(account, readRoom(text, { event }), {
      ...options,
      keyFile: keyFile && readKeyFile(keyFile),
    })
    await record('room', seen, result, settings)
    return RoomResult.parse(result)
  } finally {
    await context.close()
  }
}

/** The same, as its documented JSON. */
export const diagnoseAt = async (...args) => roomJson(await resultAt(...args))

/** The same on a real Synapse. Every diagnosis must leave the user's rooms as they were, and start no backoff. */
export async function diagnose(world, home, user, text, { key = false, settings, ...options } = {}) {
  const [rooms, backoffs] = [await user.rooms(), await home.backoffs()]
  const keyFile = key ? home.signingKeyFile : null
  const report = await diagnoseAt(home.clientUrl, user.token, { ...world.settings, ...settings }, text, {
    keyFile,
    ...options,
  })
  expect(await user.rooms()).toEqual(rooms)
  expect((await home.backoffs()).filter((name) => !backoffs.includes(name))).toEqual([])
  return report
}

/** A report in brief. Each finding is "severity code". */
export const gistOf = ({ verdict, conclusive, findings }) => ({
  verdict,
  conclusive,
  problems: findings.map(({ severity, code }) => `${severity} ${code}`),
})

export const HEALTHY = { verdict: 'ok', conclusive: true, problems: [] }
export const INCONCLUSIVE = { ...HEALTHY, conclusive: false }
export const failing = (code, conclusive = true) => ({ verdict: 'failing', conclusive, problems: [`error ${code}`] })
export const warning = (code, conclusive = true) => ({ verdict: 'warning', conclusive, problems: [`warning ${code}`] })

/** One field of each server, by name. */
export const byServer = ({ servers }, field) => Object.fromEntries(servers.map((row) => [row.server, row[field]]))

/** Joins as a client does with a link. Gives the homeserver's refusal, or null. */
export function reallyJoin(user, text) {
  const [, room, query = ''] = /^(?:https:\/\/matrix\.to\/#\/)?([^?]+)(\?.*)?$/.exec(text)
  const path = `/_matrix/client/v3/join/${encodeURIComponent(decodeURIComponent(room))}${query}`
  return user.request('POST', path, {}).then(
    () => null,
    (error) => JSON.parse(error.body).error,
  )
}
