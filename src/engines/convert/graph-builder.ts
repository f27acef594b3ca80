import { create, type MessageInitShape, toBinary } from '@bufbuild/protobuf';
import {
  AttributeProto_AttributeType as AttributeType,
  ModelProtoSchema,
  type NodeProtoSchema,
  TensorProto_DataLocation as DataLocation,
  TensorProto_DataType as DataType,
  type TensorProtoSchema,
  type ValueInfoProtoSchema,
} from 'onnx-buf';

export { DataType };

type Shape = readonly (number | string)[];
/** A bigint is an integer attribute, and a number a float one. */
type Attributes = Readonly<Record<string, bigint | number>>;

const MICROSOFT_OPERATORS = [
  'MatMulNBits',
  'GroupQueryAttention',
  'MultiHeadAttention',
  'RotaryEmbedding',
  'FastGelu',
  'Gelu',
];

/** Collects an ONNX graph. Each method returns the name of the value that it made. */
export class GraphBuilder {
  private readonly nodes: MessageInitShape<typeof NodeProtoSchema>[] = [];
  private readonly constants: MessageInitShape<typeof TensorProtoSchema>[] = [];
  private readonly inputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly outputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];

  input(name: string, type: DataType, shape: Shape): string {
    this.inputs.push(describe(name, type, shape));
    return name;
  }

  output(name: string, type: DataType, shape: Shape): string {
    this.outputs.push(describe(name, type, shape));
    return name;
  }

  constant(values: Float32Array | Uint8Array | BigInt64Array, shape: readonly number[]): string {
    const name = `constant${this.constants.length}`;
    const dataType =
      values instanceof Float32Array ? DataType.FLOAT : values instanceof Uint8Array ? DataType.UINT8 : DataType.INT64;
    const rawData = new Uint8Array(values.buffer as ArrayBuffer, values.byteOffset, values.byteLength);
    this.constants.push({ name, dataType, dims: shape.map(BigInt), rawData });
    return name;
  }

  /** Whole numbers, such as a shape or a list of axes. */
  list(...values: readonly number[]): string {
    return this.constant(BigInt64Array.from(values, BigInt), [values.length]);
  }

  /** A constant whose bytes are in another file. */
  external(
    dataType: DataType,
    shape: readonly number[],
    place: { location: string; offset: number; length: number },
  ): string {
    const name = `constant${this.constants.length}`;
    const externalData = Object.entries(place).map(([key, value]) => ({ key, value: String(value) }));
    this.constants.push({ name, dataType, dims: shape.map(BigInt), dataLocation: DataLocation.EXTERNAL, externalData });
    return name;
  }

  apply(opType: string, input: string[], attributes: Attributes = {}, output: string[] = [this.freshName()]): string {
    const attribute = Object.entries(attributes).map(([name, value]) =>
      typeof value === 'bigint'
        ? { name, type: AttributeType.INT, i: value }
        : { name, type: AttributeType.FLOAT, f: value },
    );
    const domain = MICROSOFT_OPERATORS.includes(opType) ? 'com.microsoft' : '';
    this.nodes.push({ name: this.freshName(), opType, domain, input, output, attribute });
    return output[0];
  }

  freshName(): string {
    return `value${this.nodes.length}`;
  }

  serialise(): Uint8Array {
    const model = create(ModelProtoSchema, {
      irVersion: 8n,
      opsetImport: [
        { domain: '', version: 17n },
        { domain: 'com.microsoft', version: 1n },
      ],
      graph: {
        name: 'decoder',
        node: this.nodes,
        initializer: this.constants,
        input: this.inputs,
        output: this.outputs,
      },
    });
    return toBinary(ModelProtoSchema, model);
  }
}

function describe(name: string, elemType: DataType, shape: Shape): MessageInitShape<typeof ValueInfoProtoSchema> {
  const dim = shape.map((size) => ({
    value:
      typeof size === 'string'
        ? { case: 'dimParam' as const, value: size }
        : { case: 'dimValue' as const, value: BigInt(size) },
  }));
  return { name, type: { value: { case: 'tensorType', value: { elemType, shape: { dim } } } } };
}
