import { synapseSenderPolicy } from '../../electron/core/backoff/policy.ts'
import { MemoryRooms, MemorySenderStore } from '../../electron/core/sender/in-memory.ts'
import { FederationSender } from '../../electron/core/sender/sender.ts'
import { seededRandom } from '../../electron/features/simulator/random.ts'
import { VirtualClock } from '../../electron/features/simulator/virtual-clock.ts'
import { SYNAPSE_DEFAULTS } from '../../shared/simulator/synapse-settings.ts'

export const US = 'us.test'
export const LATENCY_MS = 100

/** A sender on a virtual clock. Destinations answer after `LATENCY_MS`: with their entry in `failures`, or with success. */
export function senderRig({ onSend, ...options } = {}) {
  const clock = new VirtualClock()
  const store = new MemorySenderStore()
  const rooms = new MemoryRooms()
  const failures = new Map()
  const sent = []

  function transport(transaction, done) {
    const record = { ...transaction, at: clock.now(), result: null }
    onSend?.(record)
    sent.push(record)
    clock.after(LATENCY_MS, () => {
      record.result = failures.get(transaction.destination) ?? { kind: 'success' }
      done(record.result)
    })
  }

  const policy = synapseSenderPolicy(SYNAPSE_DEFAULTS)
  const parts = { serverName: US, clock, store, rooms, transport, policy, random: seededRandom(1), ...options }
  const rig = {
    clock,
    store,
    rooms,
    failures,
    sent,
    sender: new FederationSender(parts),
    delivered: () => sent.filter(({ result }) => result?.kind === 'success'),
    wait: (ms) => clock.advanceTo(clock.now() + ms),
    say(roomId, origin = US, placement = {}) {
      const pdu = rooms.append(roomId, origin, placement)
      rig.sender.notifyNewEvent(pdu)
      return pdu
    },
    restart() {
      rig.sender.stop()
      rig.sender = new FederationSender(parts)
    },
  }
  return rig
}
