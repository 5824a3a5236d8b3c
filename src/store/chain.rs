//! What the follower keeps beside the books.
