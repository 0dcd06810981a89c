// The lab in a process of its own, so that its work is not counted as the sweep's.
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { POPULATIONS, sendJoin } from './populations.ts'

const [kind, size] = process.argv.slice(2)
const members = POPULATIONS[kind](Number(size))
const lab = await startLab(members.map(({ server }) => server))
lab.preIssue()

const connections = new Map()
lab.events.on('connection', ({ server }) => connections.set(server, (connections.get(server) ?? 0) + 1))

const delay = monitorEventLoopDelay({ resolution: 100 })
delay.enable()

const alive = members.filter(({ server }) => !server.fault)
const requests = {
  dropShare: (share) => (lab.dns.dropShare = share),
  longestFreezeMs: () => Math.round(delay.max / 1e6),
  writeRoom: (count) => lab.write(`room-${count}.json`, sendJoin(members.slice(0, count))),
  /** The most connections that any live server got since this was last asked. */
  mostConnections() {
    const most = alive.reduce((highest, { server }) => Math.max(highest, connections.get(server.name) ?? 0), 0)
    connections.clear()
    return most
  },
}
process.on('message', ({ name, argument }) => process.send({ value: requests[name](argument) }))
process.on('disconnect', () => lab.close())
process.send({
  flags: lab.flags,
  settings: lab.settings,
  ports: lab.ports,
  room: lab.write('room.json', sendJoin(members)),
  liveRoom: lab.write('live.json', sendJoin(alive)),
  live: alive.map(({ server }) => server.name),
})
