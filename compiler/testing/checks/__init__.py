"""The compiler compared with the brute force. Only this part of `testing` imports the compiler."""
