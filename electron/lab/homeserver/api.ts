import { Hono, type MiddlewareHandler } from 'hono'
import type { MemoryStore } from '../../sender/memory-store.ts'
import type { FederationSender } from '../../sender/sender.ts'
import type { Accounts } from './accounts.ts'
import type { DemoRoom } from './community.ts'
import { destinationsApi } from './destinations-api.ts'
import { matrixError } from './matrix-error.ts'
import { roomsApi } from './rooms-api.ts'

const ADMIN = '/_synapse/admin/v1'
const CLIENT = '/_matrix/client/:version{v3|r0}'

interface Parts {
  serverName: string
  accounts: Accounts
  rooms: readonly DemoRoom[]
  store: MemoryStore
  sender: FederationSender
}

/** The part of Synapse's client and admin APIs that an admin's tool uses. */
export function homeserverApi({ serverName, accounts, rooms, store, sender }: Parts) {
  const adminsOnly: MiddlewareHandler = ({ req }, next) => {
    accounts.assertAdmin(req)
    return next()
  }

  return new Hono()
    .get('/_matrix/client/versions', ({ json }) => json({ versions: ['v1.11', 'v1.12'], unstable_features: {} }))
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
    .get(`${CLIENT}/directory/room/:alias`, ({ req, json }) => {
      const room = rooms.find(({ alias }) => alias === req.param('alias'))
      if (!room) throw matrixError(404, 'M_NOT_FOUND', 'Room alias not found')
      return json({ room_id: room.roomId, servers: room.servers })
    })
    .get(`${ADMIN}/server_version`, ({ json }) => json({ server_version: '1.163.0 (demo)' }))
    .use(`${ADMIN}/federation/*`, adminsOnly)
    .use(`${ADMIN}/rooms/*`, adminsOnly)
    .route(`${ADMIN}/federation/destinations`, destinationsApi(store, sender))
    .route(`${ADMIN}/rooms`, roomsApi(serverName, rooms))
    .notFound(() => matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request').getResponse())
}
