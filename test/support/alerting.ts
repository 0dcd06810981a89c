import { sendAlertsTo } from '../../electron/features/watch/alerts/outbox.ts'
import { outletTo } from '../../electron/features/watch/alerts/outlets.ts'
import { readChannel } from '../../electron/features/watch/alerts/read-channel.ts'
import { alertOf } from './alert-services.ts'
import { testContext } from './context.ts'

/** A context whose alerts go to one channel. `problems` is what the user is told of failures. */
export function alertingTo(channel, options) {
  const context = testContext(options)
  const problems = []
  context.events.on('app.problem', ({ message }) => problems.push(message))
  const outbox = sendAlertsTo(context, outletTo(context, readChannel(channel)))
  return { outbox, problems, alert: (changes) => context.events.emit('watch.alert', alertOf(changes)) }
}
