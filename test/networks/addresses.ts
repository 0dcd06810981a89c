/** The router is the resolver and the proxy too. Servers are in 11.0.0.0/8, which exists only inside the namespace. */
export const ROUTER = '192.168.1.1'
export const LAPTOP = '192.168.1.2'
export const SEARCH_PAGE = '11.200.0.1'
