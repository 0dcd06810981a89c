import { IP, NAME } from './terms.ts'

const MATRIX = `matrix.${NAME}`
const TARGET = `fed.${NAME}:8449`

/**
 * The specification's ways to a homeserver. `delegate` is in the `.well-known` file, `srv` names a record that points
 * to `at`, and `at` is where the proxy listens.
 */
export const DISCOVERIES = {
  'default-port': { at: `${NAME}:8448` },
  srv: { srv: `_matrix-fed._tcp.${NAME}`, at: TARGET },
  'legacy-srv': { srv: `_matrix._tcp.${NAME}`, at: TARGET },
  'well-known-explicit-port': { delegate: `${MATRIX}:443`, at: `${MATRIX}:443` },
  'well-known-default-port': { delegate: MATRIX, at: `${MATRIX}:8448` },
  'well-known-srv': { delegate: MATRIX, srv: `_matrix-fed._tcp.${MATRIX}`, at: TARGET },
  'well-known-legacy-srv': { delegate: MATRIX, srv: `_matrix._tcp.${MATRIX}`, at: TARGET },
  'well-known-ip-literal': { delegate: `${IP}:8451`, at: `${IP}:8451` },
}

export const USUAL_DISCOVERY = DISCOVERIES['well-known-explicit-port']
export const delegatedTo = (place) => ({ delegate: place, at: place })
