import { z } from 'zod'

/** Whose data it is. The demo's servers, schedules and history never mix with the user's own. */
export const Realm = z.enum(['own', 'demo'])
export type Realm = z.infer<typeof Realm>
