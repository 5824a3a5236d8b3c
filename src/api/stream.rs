//! The journal as server-sent events.

use super::contract::Routes;

pub(super) fn routes(routes: Routes) -> Routes {
    routes
}
