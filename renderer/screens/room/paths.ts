import type { Realm } from '../../../shared/app/realm.ts'

export const ALL_ROOMS = { label: 'Room', href: '/room' }

/** The Room screen's address for anything that names a room. With `afresh`, an earlier diagnosis is not shown again. */
export function roomPath(
  room: string,
  { realm = 'own', afresh = true }: { realm?: Realm; afresh?: boolean } = {},
): string {
  const query = new URLSearchParams({ id: room, ...(realm === 'demo' && { realm }), ...(afresh && { diagnose: '1' }) })
  return `/room?${query}`
}

/** The list of a connected homeserver's rooms. */
export const roomsPath = (homeserverId: number) => `/room?homeserver=${homeserverId}`
