import { Hono, type MiddlewareHandler } from 'hono'
import { serverIn } from '../../../../../shared/basics/server-name.ts'
import { KEYS_PATH } from '../../../../core/probe/server-keys.ts'
import type { MemoryRooms } from '../../../../core/sender/memory-rooms.ts'
import type { FederationSender } from '../../../../core/sender/sender.ts'
import { answerErrand } from '../way-out.ts'
import type { Archive } from './archive.ts'
import type { Community } from './community.ts'
import { destinationsApi } from './destinations-api.ts'
import { errandsApi, type ErrandParts } from './errands-api.ts'
import { matrixError } from './matrix-error.ts'
import { memberApi } from './member-api.ts'
import { roomsApi } from './rooms-api.ts'
import { timelineApi } from './timeline-api.ts'

const ADMIN = '/_synapse/admin/v1'
const CLIENT = '/_matrix/client/:version{v3|r0}'

interface Parts extends ErrandParts {
  serverName: string
  community: Community
  rooms: MemoryRooms
  sender: FederationSender
  archive: Archive
  keyDocument: object | null
}

/** The part of Synapse's client and admin APIs that an admin's tool uses. */
export function homeserverApi(parts: Parts) {
  const { serverName, accounts, store, sender, keyDocument } = parts
  const { rooms } = parts.community
  const adminsOnly: MiddlewareHandler = ({ req }, next) => {
    accounts.assertAdmin(req)
    return next()
  }

  return new Hono()
    .get('/_matrix/client/versions', ({ json }) =>
      json({ versions: ['v1.11', 'v1.12'], unstable_features: { 'org.matrix.label_based_filtering': true } }),
    )
    .get(`${CLIENT}/login`, ({ json }) => json({ flows: [{ type: 'm.login.password' }] }))
    .post(`${CLIENT}/login`, async ({ req, json }) => {
      const body = await req.json<unknown>().catch(() => {
        throw matrixError(400, 'M_NOT_JSON', 'Content not JSON.')
      })
      return json(accounts.logIn(body))
    })
    .post(`${CLIENT}/logout`, ({ req, json }) => {
      accounts.logOut(req)
      return json({})
    })
    .get(`${CLIENT}/account/whoami`, ({ req, json }) => json({ ...accounts.sessionOf(req), is_guest: false }))
    .route('/_matrix/client/v3', errandsApi(parts))
    .route('/_matrix/client', memberApi(accounts, rooms))
    .get(KEYS_PATH, ({ json, notFound }) => (keyDocument ? json(keyDocument) : notFound()))
    .get(`${CLIENT}/directory/room/:alias`, async ({ req, json }) => {
      const room = rooms.find(({ alias }) => alias === req.param('alias'))
      if (room) return json({ room_id: room.roomId, servers: room.servers })
      if (serverIn(req.param('alias')) === serverName) throw matrixError(404, 'M_NOT_FOUND', 'Room alias not found')
      const { status, body } = await answerErrand(parts.reach, req.param('alias'))
      return Response.json(body, { status })
    })
    .get(`${ADMIN}/server_version`, ({ json }) => json({ server_version: '1.163.0 (demo)' }))
    .use(`${ADMIN}/federation/*`, adminsOnly)
    .use(`${ADMIN}/rooms/*`, adminsOnly)
    .route(`${ADMIN}/federation/destinations`, destinationsApi(store, sender))
    .route(`${ADMIN}/rooms`, roomsApi(serverName, rooms))
    .route(`${ADMIN}/rooms`, timelineApi(rooms, parts))
    .notFound(() => matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request').getResponse())
}
