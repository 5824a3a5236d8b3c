//! The followed chain.

use super::contract::Routes;

pub(super) fn routes(routes: Routes) -> Routes {
    routes
}
