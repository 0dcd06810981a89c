import { expect, it } from 'vitest'
import { logToReport } from '../../../shared/log/report.ts'
import { read } from '../../support/inputs.ts'
import {
  failed,
  JOIN,
  logOf,
  MAKE_JOIN,
  REFUSED,
  refusedJoin,
  ROOM,
  said,
  status,
  summaryOf,
  told,
  worked,
} from '../../support/synapse-lines.ts'

const notInvited = () => refusedJoin(403, 'You are not invited to this room.')
const REFUSED_JOINS = [
  [notInvited(), notInvited(), notInvited()],
  refusedJoin(403, 'You are banned from this room'),
  refusedJoin(403, 'Server is banned from room'),
  told(JOIN, 403, 'This room has been blocked on this server', 'POST-900'),
  told(JOIN, 404, 'No known servers', 'POST-901'),
  told('/_matrix/client/v3/join/%23no%3Aa.test', 404, 'Room alias #no:a.test not found', 'POST-902'),
]
const rankingOf = ({ findings }) => findings.map(({ severity, code }) => `${severity} ${code}`)

it('leads with an outage, and ends with the joins at which nothing is broken', async () => {
  const log = await summaryOf(logOf(REFUSED_JOINS, failed('down.test', status(502))))
  expect(rankingOf(log)).toEqual([
    'error http.bad-gateway',
    ...Array(3).fill(expect.stringMatching(/^error room\.(banned|acl-denies|blocked)$/)),
    'warning room.invite-only',
    'warning room.no-servers',
    'warning room.alias-not-found',
  ])
  expect(log.headline).toMatch(/^The worst fault is at down\.test: homeserver down behind its proxy\./)
})

it('puts lost messages before a server that was never seen alive', async () => {
  const dead = [1, 2, 3].map(() => failed('dead.test', REFUSED))
  const dropped = said("TX [a.test] {17} Remote returned error for $e: {'error': 'Server is banned from room'}")
  const log = await summaryOf(
    logOf(dead, worked('down.test'), failed('down.test', status(502)), worked('a.test'), dropped),
  )
  expect(log.findings.map(({ code }) => code).at(-1)).toBe('connect.refused')
})

it('leads with an outage that is over, rather than with a join at which nothing is broken', async () => {
  const log = await summaryOf(logOf(notInvited(), failed('down.test', status(502)), worked('down.test')))
  expect(rankingOf(log)).toEqual(['warning http.bad-gateway', 'warning room.invite-only'])
  expect(log.headline).toMatch(/^Only warnings: homeserver down behind its proxy, which is over\./)
})

it('names the room of a finding, by its alias where the user gave one', async () => {
  const byAlias = [
    failed('a.test', status(403), { path: MAKE_JOIN, request: 'POST-903' }),
    told('/_matrix/client/v3/join/%23garden%3Aa.test', 403, 'You are banned from this room', 'POST-903'),
  ]
  const { log } = await read(logOf(byAlias, notInvited()), { asLog: true })
  const report = logToReport(log, { formatTime: String, inFull: 1 })
  expect(report.headline).toContain('#garden:a.test')
  expect(report.findings[0].aside).toContain('#garden:a.test')
  expect(report.blocks[0].items[0].finding.title).toContain(ROOM)
})
