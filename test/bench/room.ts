import Sqlite from 'better-sqlite3'
import { DAY_MS } from '../../shared/basics/time.ts'
import { openWorld } from '../pairs/world.ts'
import { goTo, launchElectron } from '../support/app.ts'
import { startCli } from '../support/cli.ts'
import { apiRow, failingRow, insertDestinations } from '../support/destinations.ts'
import { repeat, row, timed } from './measure.ts'

const MEMBERS_A_SERVER = 10
const FIRST_ANSWER = /of [\d,]+ members, on [\d,]+ servers, are not getting your messages|has not been tested/

const serverAt = (index) => `s${index}.test`
/** Six in ten are dead. */
const isDead = (index) => index % 5 < 3

/** Nobody can really join 100,000 users in a benchmark, so they are written into Synapse's own tables. */
async function crowd(home, room, servers) {
  await home.stop()
  const db = new Sqlite(home.databaseFile)
  db.pragma('foreign_keys = OFF')
  const newest = db.prepare('SELECT max(stream_ordering) FROM events').pluck().get()
  const statements = [
    "INSERT INTO current_state_events (event_id, room_id, type, state_key, membership) VALUES (@event, @room, 'm.room.member', @user, 'join')",
    "INSERT INTO room_memberships (event_id, user_id, sender, room_id, membership, display_name) VALUES (@event, @user, @user, @room, 'join', @user)",
  ].map((sql) => db.prepare(sql))
  const track = db.prepare('INSERT INTO destination_rooms (destination, room_id, stream_ordering) VALUES (?, ?, ?)')
  db.transaction(() => {
    for (let n = 0; n < servers * MEMBERS_A_SERVER; n++) {
      // Each server has one member, and the rest crowd on the first few.
      const index = n < servers ? n : Math.floor(servers * ((n * 0.618) % 1) ** 6)
      for (const statement of statements)
        statement.run({ event: `$member${n}`, room, user: `@user${n}:${serverAt(index)}` })
    }
    for (let index = 0; index < servers; index++) track.run(serverAt(index), room, newest)
  })()
  db.close()
  const rowAt = (_, index) =>
    isDead(index)
      ? failingRow(serverAt(index), { retry_interval: 7 * DAY_MS, last_successful_stream_ordering: 1 })
      : apiRow(serverAt(index), { last_successful_stream_ordering: newest })
  insertDestinations(home, Array.from({ length: servers }, rowAt))
  await home.restart()
}

/** Seconds from the start of the process to its first answer, and to its last. */
async function inTerminal(world, home, user, room) {
  const startedAt = performance.now()
  const cli = startCli(['room', room, '--json', '--homeserver', home.clientUrl, ...world.flags], {
    env: { FEDLENS_TOKEN: user.token },
  })
  await cli.printed(FIRST_ANSWER)
  const first = (performance.now() - startedAt) / 1000
  const { stdout } = await cli.finished
  return { first, whole: (performance.now() - startedAt) / 1000, report: JSON.parse(stdout) }
}

/** Seconds from opening the room until its answer and its cells are drawn. */
async function inWindow(world, home, room) {
  const { page, close } = await launchElectron({ settings: world.settings })
  try {
    const input = { address: home.clientUrl, credentials: { kind: 'token', token: home.admin.token } }
    await page.evaluate((given) => window.fedlens.invoke('homeservers.connect', given), input)
    const ms = await timed(async () => {
      await goTo(page, `/room?id=${room}`)
      await page.getByTestId('answer').getByText(FIRST_ANSWER).waitFor()
      await page
        .getByRole('group', { name: /sized by its members/ })
        .locator('path')
        .first()
        .waitFor()
    })
    return ms / 1000
  } finally {
    await close()
  }
}

export async function room({ size, rounds }) {
  const world = await openWorld()
  try {
    const home = await world.add()
    const user = await home.register('user')
    const id = await home.admin.createRoom({ name: 'Everybody' })
    await user.join(id)
    await crowd(home, id, size)

    const results = await repeat(rounds, async () => {
      const [admins, users] = [await inTerminal(world, home, home.admin, id), await inTerminal(world, home, user, id)]
      const behind = admins.report.servers.filter(({ isOwed }) => isOwed).length
      if (behind !== size * 0.6 || users.report.facts.members !== size * MEMBERS_A_SERVER + 2)
        throw new Error(`The room was misread: ${admins.report.summary}`)
      return { admins, users, window: await inWindow(world, home, id) }
    })
    const first = (measure, read, note) =>
      row(`First answer on a room of ${size * MEMBERS_A_SERVER} members, ${measure}`, results.map(read), {
        limit: 3,
        unit: ' s',
        worst: true,
        note,
      })
    return [
      first(
        "with an admin's token",
        ({ admins }) => admins.first,
        `all undelivered rooms counted after ${results.at(-1).admins.whole.toFixed(1)} s`,
      ),
      first("with a user's token", ({ users }) => users.first),
      first('in the window', ({ window }) => window),
    ]
  } finally {
    await world.close()
  }
}
