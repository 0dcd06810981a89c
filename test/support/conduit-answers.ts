// The statuses and words of Continuwuity 26.8 and Tuwunel 1.4.6, as recorded, and of Conduit 0.11, from its source.

const forbidden = (error) => [403, 'M_FORBIDDEN', error]
const unauthorized = (error) => [401, 'M_UNAUTHORIZED', error]
const notFound = (error) => [404, 'M_NOT_FOUND', error]

const SHARED = {
  openId: unauthorized('OpenID token is unrecognised'),
  noQuery: [400, 'M_BAD_JSON', 'deserialization failed: missing field `access_token`'],
  federationOff: forbidden('Federation is disabled.'),
  bannedServer: forbidden('Server is banned on this homeserver.'),
  privateDirectory: forbidden('Room directory is not public'),
  noAlias: notFound('Room with alias not found.'),
  noState: notFound('State event not found in room.'),
  noEvent: notFound('Event not found.'),
  unknownRoom: notFound('Room is unknown to this server.'),
  acl: forbidden('Server was denied by room ACL'),
}

const CONTINUWUITY = {
  ...SHARED,
  unsigned: unauthorized(
    'Failed to extract authorization: no Authorization HTTP header found, but this endpoint requires a server signature',
  ),
  malformed: unauthorized('Failed to extract authorization: failed to parse header value: unexpected EOF expecting ='),
  wrongDestination: unauthorized('Destination mismatch.'),
  noKey: unauthorized('Failed to fetch signing keys: Failed to fetch federation signing-key key_id=KEY origin=ORIGIN'),
  badSignature: unauthorized('Failed to verify X-Matrix header: signature verification failed'),
  blocked: forbidden('You are blocked from federating with this server.'),
  noRoute: [404, 'M_UNRECOGNIZED', 'not found :('],
  noToken: unauthorized('This server requires authentication to access user profiles.'),
  noProfile: notFound("User's homeserver could not provide this profile field."),
  noSummary: [400, 'M_MISSING_PARAM', "No servers were provided with which to query this room's summary."],
  hiddenSummary: forbidden('You may not preview this room.'),
  hiddenHierarchy: notFound('This room is not accessible.'),
  invite: forbidden('Event is not authorized.'),
  banned: forbidden('Event is not authorized.'),
  notFederated: forbidden('Event is not authorized.'),
  restricted: forbidden('You do not belong to any of the rooms or spaces required to join this room.'),
}

const TUWUNEL = {
  ...SHARED,
  unsigned: forbidden('Missing Authorization header.: Header of type `authorization` was missing'),
  malformed: forbidden('Invalid X-Matrix signatures.: invalid HTTP header (authorization)'),
  wrongDestination: forbidden('Invalid destination.'),
  noKey: forbidden('Failed to fetch signing keys: Failed to fetch federation signing-key key_id="KEY" origin="ORIGIN"'),
  badSignature: forbidden('Failed to verify X-Matrix signatures.'),
  blocked: forbidden('Federation requests from ORIGIN denied.'),
  noRoute: [404, 'M_UNRECOGNIZED', 'Not Found'],
  noToken: [401, 'M_MISSING_TOKEN', 'Missing or invalid access token.'],
  noProfile: notFound('Profile was not found.'),
  noSummary: notFound(
    'Room is unknown to this server and was unable to fetch over federation with the provided servers available',
  ),
  hiddenSummary: forbidden('Room is not world readable or publicly accessible/joinable, authentication is required'),
  hiddenHierarchy: notFound('The requested room was not found'),
  invite: forbidden('Auth check failed: cannot join a room that is not `public`'),
  banned: forbidden('Auth check failed: banned user cannot join room'),
  notFederated: forbidden(
    "Auth check failed: room is not federated and event's sender domain does not match `m.room.create` event's sender domain",
  ),
  restricted: [400, 'M_UNABLE_TO_AUTHORISE_JOIN', 'Joining user is not known to be in any required room.'],
}

/** Its answers about rooms are not known, and are Tuwunel's here. */
const CONDUIT = {
  ...TUWUNEL,
  unsigned: forbidden('Missing Authorization header.'),
  malformed: forbidden('Invalid X-Matrix signatures.'),
  wrongDestination: unauthorized('X-Matrix destination field does not match server name.'),
  noKey: forbidden('Failed to fetch signing keys.'),
  openId: unauthorized('OpenID token has expired or does not exist.'),
  noRoute: [404, 'M_UNRECOGNIZED', 'Unrecognized request'],
  noQuery: [400, 'M_BAD_JSON', 'Failed to deserialize request.'],
  federationOff: [500, 'M_UNKNOWN', 'Federation is disabled.'],
}

/** By the name at `/version`. */
export const ANSWERS = { continuwuity: CONTINUWUITY, Tuwunel: TUWUNEL, Conduit: CONDUIT }

export const VERSIONS = { continuwuity: '26.8.0-alpha.1', Tuwunel: '1.4.6', Conduit: '0.11.0-alpha' }

/** Continuwuity's words for a request that got no response. Tuwunel has one message for them all. */
export const REQUEST_ERRORS = {
  refused: 'tcp connect error: Connection refused (os error 111)',
  untrusted: 'invalid peer certificate: UnknownIssuer',
  wrongName: 'invalid peer certificate: NotValidForName',
  timeout: 'operation timed out',
}
