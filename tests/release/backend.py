"""A gRPC client that is built from one release's descriptors, and so knows nothing that came later."""

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory


class Messages:
    def __init__(self, file):
        self._pool = descriptor_pool.DescriptorPool()  # not the default one, which holds today's
        for proto in descriptor_pb2.FileDescriptorSet.FromString(file.read_bytes()).file:
            self._pool.Add(proto)

    def method(self, name):
        return self._pool.FindMethodByName(f"firstmile.v1.{name}")

    def build(self, name, fields, ignore_unknown=False):
        kind = message_factory.GetMessageClass(self._pool.FindMessageTypeByName(f"firstmile.v1.{name}"))
        return json_format.ParseDict(fields, kind(), ignore_unknown)


def as_json(message):
    return json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


class Backend:
    """`backend("RideService.GetRide", name="rides/anna")`, with JSON in and out. A stream gives an iterator."""

    def __init__(self, messages, address, ca, token):
        self._messages, self._metadata = messages, [("authorization", f"Bearer {token}")]
        trust = grpc.ssl_channel_credentials(ca.read_bytes())
        self._channel = grpc.secure_channel(address, trust, [("grpc.enable_http_proxy", 0)])

    def __call__(self, name, /, **fields):
        method = self._messages.method(name)
        request = self._messages.build(method.input_type.name, fields)
        stub = (self._channel.unary_stream if method.server_streaming else self._channel.unary_unary)(
            f"/firstmile.v1.{name.replace('.', '/')}",
            type(request).SerializeToString,
            message_factory.GetMessageClass(method.output_type).FromString,
        )
        answer = stub(request, timeout=60, metadata=self._metadata)
        return map(as_json, answer) if method.server_streaming else as_json(answer)

    def close(self):
        self._channel.close()
