import { notifications } from '@mantine/notifications'
import { messageOf } from '../../shared/basics/errors.ts'

export function notifyDone(message: string): void {
  notifications.show({ message, color: 'green' })
}

/** Stays until it is closed. The same words are never shown twice at once. */
export function notifyWarning(message: string): void {
  notifications.show({ id: message, message, color: 'yellow', autoClose: false })
}

export function notifyError(error: unknown): void {
  const message = messageOf(error)
  notifications.show({ id: message, message, color: 'red', autoClose: false })
}
