version: v2
lint:
  use:
    - STANDARD
    - COMMENT_FIELD
    - COMMENT_MESSAGE
    - COMMENT_RPC
    - COMMENT_SERVICE
  except: # where buf and Google's AIPs disagree, we follow the AIPs
    - ENUM_VALUE_PREFIX # AIP-126: a nested enum's values have no prefix, so a vehicle writes "PICKED_UP"
    - RPC_RESPONSE_STANDARD_NAME # AIP-131 and 133: get and create return the resource itself
    - RPC_REQUEST_RESPONSE_UNIQUE # the same
breaking:
  use:
    - FILE
