import { createHmac, randomUUID } from 'node:crypto'

const CLIENT = '/_matrix/client/v3'

/** A JSON request to a homeserver. It throws on any status but 200, with `status` and `body` on the error. */
export async function matrixRequest(url, method, { token, body } = {}) {
  const response = await fetch(url, {
    method,
    // A kept-alive connection would not survive a restart of the server.
    headers: { connection: 'close', ...(token && { authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  })
  const text = await response.text()
  if (response.ok) return JSON.parse(text)
  const error = new Error(`${method} ${url} answered ${response.status}: ${text}`)
  throw Object.assign(error, { status: response.status, body: text })
}

/** A refusal by the homeserver is an answer. Anything else is a fault of the test. */
export const works = (attempt) =>
  attempt.then(
    () => true,
    (error) => (error.status ? false : Promise.reject(error)),
  )

/** Registers through Synapse's shared-secret API, and returns a small client for the new user. */
export async function registerUser(url, secret, name, { admin = false, password = `${name}-password` } = {}) {
  const endpoint = `${url}/_synapse/admin/v1/register`
  const { nonce } = await matrixRequest(endpoint, 'GET')
  const mac = createHmac('sha1', secret)
    .update([nonce, name, password, admin ? 'admin' : 'notadmin'].join('\0'))
    .digest('hex')
  const session = await matrixRequest(endpoint, 'POST', { body: { nonce, username: name, password, admin, mac } })
  return { ...userAt(url, session), name, password }
}

/** Registers on a homeserver that is open to anyone, such as the tests' Dendrite. */
export async function registerOpenly(url, username) {
  const body = { username, password: `${username}-password`, auth: { type: 'm.login.dummy' } }
  return userAt(url, await matrixRequest(`${url}${CLIENT}/register`, 'POST', { body }))
}

export function userAt(url, session) {
  const token = session.access_token
  const request = (method, path, body) => matrixRequest(url + path, method, { token, body })
  const room = (roomId) => `${CLIENT}/rooms/${encodeURIComponent(roomId)}`

  return {
    id: session.user_id,
    token,
    request,

    /** A public room; returns its ID. */
    async createRoom(options = {}) {
      return (await request('POST', `${CLIENT}/createRoom`, { preset: 'public_chat', ...options })).room_id
    },

    /** `via` is the name of a server that is in the room. */
    async join(roomId, via) {
      const query = via ? `?via=${encodeURIComponent(via)}` : ''
      await request('POST', `${CLIENT}/join/${encodeURIComponent(roomId)}${query}`, {})
    },

    async invite(roomId, userId) {
      await request('POST', `${room(roomId)}/invite`, { user_id: userId })
    },

    setState: (roomId, type, content) => request('PUT', `${room(roomId)}/state/${type}/`, content),

    leave: (roomId) => request('POST', `${room(roomId)}/leave`, {}),

    /** `action` is `ban`, `unban` or `kick`. */
    moderate: (roomId, action, userId) => request('POST', `${room(roomId)}/${action}`, { user_id: userId }),

    /** This answers only once a join has fetched the room's whole state. */
    members: (roomId) => request('GET', `${room(roomId)}/members`),

    rooms: async () => (await request('GET', `${CLIENT}/joined_rooms`)).joined_rooms.sort(),

    /** Returns the file's `SERVER/ID`. */
    async upload(json) {
      return (await request('POST', '/_matrix/media/v3/upload', json)).content_uri.replace('mxc://', '')
    },

    download: (file) => request('GET', `/_matrix/client/v1/media/download/${file}`),

    /** Asks for a user's device keys, as a client does before it encrypts. It throws if their server fails. */
    async queryKeys(userId) {
      const { failures } = await request('POST', `${CLIENT}/keys/query`, { device_keys: { [userId]: [] } })
      if (Object.keys(failures).length > 0) throw Object.assign(new Error(JSON.stringify(failures)), { status: 502 })
    },

    /** Returns the event's ID. */
    async send(roomId, body, content = {}) {
      const path = `${room(roomId)}/send/m.room.message/${randomUUID()}`
      return (await request('PUT', path, { msgtype: 'm.text', body, ...content })).event_id
    },

    /** The texts of the room's latest messages, oldest first. */
    async messages(roomId) {
      const { chunk } = await request('GET', `${room(roomId)}/messages?dir=b&limit=100`)
      return chunk.flatMap((event) => (event.type === 'm.room.message' ? [event.content.body] : [])).reverse()
    },
  }
}
